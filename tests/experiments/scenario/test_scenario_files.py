"""Scenario files as people save and mistype them."""

import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from stringwise.controllers import InputError
from stringwise.experiments import builtin_scenarios, builtin_text, load_scenario
from support import A10KW, sample

TEXT = builtin_text("rsu-estimated").replace("A roadside unit", "Une unité routière")
EXPECTED = load_scenario(tomllib.loads(TEXT))

FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "code page": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "blank rows": ("\n \n" + TEXT.replace("\n", "\n\n")).encode(),
    "upper case": TEXT.upper().replace(EXPECTED.title.upper(), EXPECTED.title).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_scenario_however_it_was_saved(tmp_path, form):
    path = tmp_path / "mes scénarios" / "Essai 1.TOML"
    path.parent.mkdir()
    path.write_bytes(FORMS[form])
    scenario = load_scenario(path)
    assert scenario.to_toml() == EXPECTED.to_toml()
    assert any("read as cp1252" in caveat for caveat in scenario.caveats) == (form == "code page")


def test_names_and_keys_on_the_command_line_may_have_any_case():
    changes = {
        "Vehicles.0.Params.Time_Gap": 0.9,
        "ROAD.kind": "Merge",
        "vehicles.0.controller": "DC-CACC",
    }
    scenario = load_scenario("Sine-CACC", changes)
    assert (scenario.road.kind, scenario.vehicles[0].controller) == ("merge", "dc-cacc")
    assert scenario.vehicles[0].law.time_gap == 0.9


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("step = 0,1", "decimals with a point"),
        ("v2v.delay = [0,05; 0,1]", "not semicolons"),
        ("v2v.delay = [0,05, 0,1]", "line 1|v2v.delay"),
        ("v2v.delay = [0,1, 0,2]", "v2v.delay: must be a number of seconds or a range"),
        ('step = "0,1"', "with a decimal point"),
        ("My first study", "Start a title or a note with #"),
        ("title = “mine”", "straight quotes"),
        ("duration = 100 s", "SI units"),
        ("title = mine", "in quotes"),
        (r'road.config = "C:\Users\me\city.sumocfg"', "Windows path"),
        ("seed = 1\nSeed = 2", "given twice"),
        ("seed = 1\nseed = 2", "once"),
    ],
)
def test_what_toml_does_not_allow_is_refused_with_its_cause(tmp_path, line, cause):
    path = tmp_path / "mine.toml"
    path.write_text(f'{line}\n[[vehicles]]\ncontroller = "acc"\n', encoding="utf-8")
    with pytest.raises(InputError, match=rf"mine\.toml: .*({cause})"):
        load_scenario(path)


def keys_of(value, prefix=""):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for name, child in children:
        yield f"{prefix}{name}"
        yield from keys_of(child, f"{prefix}{name}.")


VALUES = st.recursive(
    st.booleans() | st.integers(-(10**12), 10**12) | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("name", list(builtin_scenarios())[:: sample(2, 1)])
@given(data=st.data())
def test_any_value_at_any_key_is_accepted_whole_or_refused_clearly(name, data):
    complete = tomllib.loads(load_scenario(name).to_toml())
    key = data.draw(st.sampled_from(sorted(keys_of(complete))))
    try:
        scenario = load_scenario(complete, {key: data.draw(VALUES)})
    except InputError as error:
        message = str(error)
    else:
        assert load_scenario(tomllib.loads(scenario.to_toml())).to_toml() == scenario.to_toml()
        return
    assert message.endswith((".", "?"))


@given(
    title=st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), max_size=30),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_any_title_survives_any_unicode_encoding(tmp_path_factory, title, encoding, newline):
    path = tmp_path_factory.getbasetemp() / "titled.toml"
    text = tomli_w.dumps({"title": title, "vehicles": [{"controller": "acc"}]})
    path.write_text(text, encoding=encoding, newline=newline)
    assert load_scenario(path).title == title


def test_a_scenario_is_not_changed_in_place():
    scenario = load_scenario("sine-cacc")
    for table, key in ((scenario, "duration"), (scenario.vehicles[0], "count")):
        with pytest.raises(AttributeError, match=rf"{key}: .* scenario\.changed"):
            setattr(table, key, 3)


def test_another_controller_keeps_the_parameters_that_it_has_too():
    for source in ("sine-cacc", load_scenario("sine-cacc")):
        assert "time_gap" not in load_scenario(source, controller="ovm").vehicles[0].params
        assert load_scenario(source, controller="acc").vehicles[0].params["time_gap"] == 0.4
    assert load_scenario({"leader": {"speed": 9}}, controller="cacc").followers == 1


def test_settings_that_come_to_less_than_they_say_get_a_caveat():
    assert (
        "after the run's end"
        in load_scenario("sine-cacc", {"v2v.outages": [[900, 950]]}).caveats[0]
    )
    groups = [{"controller": name, "share": 0.7} for name in ("cacc", "acc")]
    assert "add up to 1.4" in load_scenario(A10KW, {"vehicles": groups}).caveats[0]
    assert load_scenario("sine-cacc", controller="acc").title.endswith("but driven by acc")
