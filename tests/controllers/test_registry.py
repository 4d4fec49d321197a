import pytest

from stringwise.controllers import Cacc, Controller, InputError, available, lookup, register


def test_a_misspelt_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'dc-cacc'"):
        lookup("DC_CACC")


def test_a_taken_name_is_refused():
    class Impostor(Controller):
        name = "cacc"

    with pytest.raises(InputError, match="another name"):
        register(Impostor)
    assert available()["cacc"] is Cacc


def test_a_controller_needs_a_name():
    class Nameless(Controller):
        pass

    with pytest.raises(InputError, match="needs a name"):
        register(Nameless)
