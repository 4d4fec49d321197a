"""What is remembered of a law, and for how long."""

import pytest

from stringwise.controllers import Acc
from stringwise.controllers.linear import memory
from stringwise.controllers.linear.linearisation import Surroundings
from stringwise.controllers.roadside.planning import Member


class Mine(Acc):
    name = "test-memory"


PLACES = {
    "first": lambda law: (law, 1.0),
    "second": lambda law: (Acc(), law),
    "nested": lambda law: (tuple(Member(own, Surroundings(0.2), 20.0) for own in (Acc(), law)),),
}


@pytest.fixture
def counted():
    """Returns how often it has been worked out."""
    calls = []
    return memory.remembered(lambda *_: calls.append(1) or len(calls))


@pytest.mark.parametrize("place", PLACES)
def test_built_in_laws_are_remembered_for_good(counted, place):
    assert [counted(*PLACES[place](Acc(ks=ks))) for ks in (0.1, 0.1, 0.2, 0.1)] == [1, 1, 2, 1]


@pytest.mark.parametrize("place", PLACES)
def test_any_other_law_is_remembered_only_within_a_block(counted, place):
    arguments = PLACES[place](Mine())
    assert [counted(*arguments), counted(*arguments)] == [1, 2]
    for expected in (3, 4):
        with memory.remembering():
            assert counted(*arguments) == expected
            with memory.remembering():
                assert counted(*arguments) == expected


def test_a_block_forgets_its_oldest_results(counted):
    law, most = Mine(), memory._MOST_RESULTS
    with memory.remembering():
        for number in range(most + 1):
            counted(law, number)
        assert [counted(law, most), counted(law, 0)] == [most + 1, most + 2]
