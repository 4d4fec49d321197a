"""A program written against a release keeps working. Add a snapshot for each release; change none.

`snapshot.py` says how one is made and read.
"""

import json
from pathlib import Path

import pytest
from promises import folders, snapshot

RELEASES = {
    file.stem: json.loads(file.read_text("utf-8"))
    for file in sorted((Path(__file__).parent / "released").glob("*.json"))
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def broken(old, new):
    """The parameters that a caller of `old` would trip over."""
    now_optional = {parameter.partition("=")[0] for parameter in new}
    lost = [f"lost {p}" for p in old if p not in new and p not in now_optional]
    return lost + [f"needs {p}" for p in new if p not in old and "=" not in p and "*" not in p]


def lost(old, new):
    missing = {
        name: [x for x in items if x not in new.get(name, [])] for name, items in old.items()
    }
    return {name: items for name, items in missing.items() if items}


@each_release
def test_every_name_is_there_and_takes_the_same_arguments(release):
    problems = {}
    for name, old in release["names"].items():
        try:
            item = snapshot.find(name)
        except (ImportError, AttributeError):
            problems[name] = ["is gone"]
            continue
        if old is not None:
            new = snapshot.parameters(item)
            problems[name] = ["cannot be called"] if new is None else broken(old, new)
    assert {name: found for name, found in problems.items() if found} == {}


@each_release
def test_every_exported_name_is_still_exported(release):
    assert lost(release["exports"], snapshot.exports()) == {}


@each_release
def test_every_command_takes_the_same_arguments_and_flags(release):
    today = snapshot.commands()
    assert set(release["commands"]) <= set(today)
    problems = {name: broken(old, today[name]) for name, old in release["commands"].items()}
    assert {name: found for name, found in problems.items() if found} == {}


@each_release
def test_every_built_in_name_key_and_parameter_is_still_known(release):
    assert lost(release["lists"], snapshot.vocabulary()) == {}


@pytest.mark.usefixtures("own_registry")
@pytest.mark.slow
def test_every_file_key_and_column_is_still_written(tmp_path):
    folders.write(tmp_path)
    today = snapshot.written(tmp_path)
    for name, release in RELEASES.items():
        assert lost(release["files"], today) == {}, name


@pytest.mark.parametrize(
    ("changed", "is_compatible"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, d=0, *, e=3, c=2, **more: None, True),
        (lambda a=0, b=1, *, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda x, b=1, *, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_additions_pass_and_removals_fail(changed, is_compatible):
    old = snapshot.parameters(lambda a, b=1, *, c=2: None)
    assert (not broken(old, snapshot.parameters(changed))) == is_compatible
