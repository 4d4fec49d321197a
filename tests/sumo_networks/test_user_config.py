import gzip
import os
import shutil

import pytest

from small_networks import flow, records, snapshot, street, taken_over
from stringwise.controllers import InputError
from stringwise.experiments import load_scenario, open_run, run
from stringwise.sumo_networks.builder import Site, build
from stringwise.sumo_networks.programs import run_program
from stringwise.sumo_networks.roads import Straight
from support import stringwise


@pytest.fixture
def city(tmp_path):
    """A user's scenario that writes three outputs beside itself."""
    folder = tmp_path / "my città 100%"
    build([Site(Straight(500, 15), [])], tmp_path / "built", 0.1, 0)
    (folder / "extra").mkdir(parents=True)
    shutil.copy(tmp_path / "built" / "road.net.xml", folder)
    (folder / "types.rou.xml").write_text('<routes><vType id="car"/></routes>')
    flow = '<routes><flow id="f" type="car" from="main" begin="50" end="70" period="4"/></routes>'
    (folder / "cars.rou.xml.gz").write_bytes(gzip.compress(flow.encode()))
    (folder / "extra" / "loops.add.xml").write_text(
        '<additional><inductionLoop id="a" lane="main_0" pos="99" file="loop.xml"/></additional>'
    )
    (folder / "city.sumocfg").write_text(
        """<configuration><n value="road.net.xml"/><begin value="50"/>
        <route-files value="types.rou.xml, cars.rou.xml.gz"/>
        <additional-files value="extra/loops.add.xml"/>
        <tripinfo value="trips.xml"/><log value="log.txt"/></configuration>"""
    )
    return folder / "city.sumocfg"


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_outputs_go_to_the_result_folder_and_the_run_lasts_until_all_have_left(
    city, tmp_path, backend
):
    before = sorted(city.parent.rglob("*"))
    scenario = load_scenario(city, controller="cacc")
    result = run(scenario, out=tmp_path / "résultat 1", report=False, backend=backend)
    assert sorted(city.parent.rglob("*")) == before
    assert {"trips.xml", "loop.xml", "log.txt"} <= {p.name for p in result.folder.glob("sumo/*")}
    assert (result.folder / "sumo" / "trips.xml").read_text().count("<tripinfo ") == 5
    assert result.trajectories().time.min() == 50
    assert result.metrics["controlled_vehicles"] == 5


def test_a_missing_network_is_named(city, tmp_path):
    (city.parent / "road.net.xml").unlink()
    with pytest.raises(InputError, match=r"city\.sumocfg: net-file: there is no file"):
        run(load_scenario(city, controller="cacc"), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_comma_in_the_result_folder_does_not_split_the_list_of_files(city, tmp_path):
    result = run(load_scenario(city, controller="cacc"), out=tmp_path / "kp=0,3", report=False)
    assert (result.folder / "sumo" / "loop.xml").exists()


def test_an_additional_file_may_be_in_any_encoding_that_it_declares(city, tmp_path):
    file = city.parent / "extra" / "loops.add.xml"
    text = '<?xml version="1.0" encoding="GBK"?>' + file.read_text().replace('"a"', '"线圈"')
    file.write_text(text, encoding="gbk")
    run(load_scenario(city, controller="cacc"), out=tmp_path / "out", report=False)
    assert "线圈" in (tmp_path / "out" / "sumo" / "loop.xml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"<additional/>")[:10] + b"\xff" * 30, "cannot be read"),
        (b'<?xml version="1.0" encoding="none"?><additional/>', "cannot be read as XML"),
        (b'<additional><include href="loops.add.xml"/></additional>', "it includes itself"),
    ],
    ids=["gzip", "encoding", "include"],
)
def test_a_broken_additional_file_is_named(city, tmp_path, content, message):
    (city.parent / "extra" / "loops.add.xml").write_bytes(content)
    with pytest.raises(InputError, match=rf"loops\.add\.xml: {message}"):
        run(load_scenario(city, controller="cacc"), out=tmp_path / "out")


def ssm(**parameters):
    given = {"has.ssm.device": "true"} | {f"device.ssm.{k}": v for k, v in parameters.items()}
    return "".join(f'<param key="{key}" value="{value}"/>' for key, value in given.items())


@pytest.mark.parametrize(
    ("inside", "options", "written"),
    [
        (ssm(file="earlier.xml"), {}, "earlier.xml"),
        (ssm(file="{folder}/earlier.xml"), {}, "earlier.xml"),
        (ssm(), {}, "ssm_f.0.xml"),
        ("", {"save-state.times": 2}, "state_2.00.xml.gz"),
        ("", {"netstate-dump": "../in/earlier.xml", "output-prefix": "own_"}, "earlier.xml"),
    ],
)
def test_the_users_folder_is_never_written_to(tmp_path, monkeypatch, inside, options, written):
    folder = tmp_path / "in"
    config = street(folder, flow(inside=inside.format(folder=folder)), 5, options=options)
    (folder / "earlier.xml").write_text("an earlier result")
    before = snapshot(folder)
    monkeypatch.chdir(folder)
    result = taken_over(config, tmp_path / "out", baseline=True)
    assert snapshot(folder) == before
    assert (result.folder / "sumo" / written).stat().st_size > 100


def test_an_output_in_the_network_and_two_of_one_name_all_reach_the_result_folder(tmp_path):
    loop = '<inductionLoop id="{0}" lane="a_0" pos="9" file="{0}/loop.xml"/>'
    places = loop.format("east") + loop.format("west")
    config = street(tmp_path / "in", flow(), 5, places=places, phases=[("G", 9)])
    network = config.with_name("street.net.xml")
    text = network.read_text().replace('type="static"', 'type="actuated"')
    text = text.replace('state="G"', 'state="G" minDur="5" maxDur="50"')
    network.write_text(
        text.replace("</tlLogic>", '<param key="file" value="signal.xml"/></tlLogic>')
    )
    before = snapshot(config.parent)
    folder = taken_over(config, tmp_path / "out").folder / "sumo"
    assert snapshot(config.parent) == before
    assert (folder / "signal.xml").exists()
    loops = {records(file, "interval")[0]["id"] for file in folder.glob("*loop.xml")}
    assert loops == {"east", "west"}


def test_a_run_from_a_saved_state_ends_where_plain_sumos_does(tmp_path):
    config = street(tmp_path / "in", flow(number=99), 60, options={"load-state": "state.xml"})
    warm_up = "-n street.net.xml -r demand.rou.xml -e 41"
    warm_up += " --save-state.times 40 --save-state.files state.xml"
    run_program("sumo", warm_up.split(), config.parent)
    result = taken_over(config, tmp_path / "out")
    times = result.trajectories().time
    assert (times.min(), times.max()) == (40, 60)
    assert result.metrics["controlled_vehicles"] == result.metrics["vehicles"] == 31


@pytest.mark.parametrize("out", ["12:30", "a,b", "TIME", "100%25"])
@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_paths_that_sumo_would_misread_are_no_obstacle(tmp_path, out, backend):
    config = street(tmp_path / f"in {out}", flow(inside=ssm(file="ssm.xml")), 3)
    before = snapshot(config.parent)
    folder = taken_over(config, tmp_path / out, backend=backend).folder
    assert snapshot(config.parent) == before
    assert {"trips.xml", "ssm.xml"} <= {file.name for file in folder.glob("sumo/*")}


def test_variables_the_home_folder_links_and_edge_files_are_read_as_sumo_reads_them(
    tmp_path, monkeypatch
):
    places = '<edgeData id="d" edgesFile="chosen.txt" vTypes="car" file="${NAME}.xml"/>'
    options = {"net-file": "${CITY}/street.net.xml", "route-files": "~/in/demand.rou.xml"}
    config = street(tmp_path / "in", flow(), "${END}", places=places, options=options)
    config.with_name("chosen.txt").write_text("edge:a\n")
    for name, value in {"CITY": config.parent, "HOME": tmp_path, "END": 9, "NAME": "data"}.items():
        monkeypatch.setenv(name, str(value))
    config.symlink_to(config.rename(tmp_path / "elsewhere.sumocfg"))
    result = taken_over(config, tmp_path / "out")
    assert result.summary["duration"] == 9
    (edge,) = records(result.folder / "sumo" / "data.xml", "edge")
    assert (edge["id"], edge["departed"]) == ("a", "5")


@pytest.mark.parametrize(
    ("options", "arguments"), [({"mesosim": "1"}, []), ({}, ["--mesosim"])], ids=["file", "flag"]
)
def test_a_mesoscopic_simulation_is_refused(tmp_path, options, arguments):
    config = street(tmp_path / "in", flow(), 5, options=options)
    with pytest.raises(InputError, match="mesosim has no car following"):
        taken_over(config, tmp_path / "out", sumo_options=arguments)


def test_options_after_the_dashes_add_inputs_and_send_outputs_where_they_say(tmp_path, monkeypatch):
    config = street(tmp_path / "in", flow(), 99)
    (tmp_path / "more.xml").write_text(
        '<routes><vType id="van"/><trip id="v" type="van" from="c" to="c" depart="0"/></routes>'
    )
    monkeypatch.chdir(tmp_path)
    arguments = ["+r", "more.xml", "--end", "40", "--tripinfo", "t.xml", "--output-prefix", "own_"]
    result = taken_over(config, "out", sumo_options=arguments)
    assert (result.summary["duration"], result.metrics["controlled_vehicles"]) == (40, 7)
    assert [trip["vType"] for trip in records(tmp_path / "own_t.xml", "tripinfo")] == ["van"]
    with pytest.raises(InputError, match="after --: fcd-output: there is no folder"):
        taken_over(config, "other", sumo_options=["--fcd-output", "absent/fcd.xml"])


@pytest.mark.parametrize("backend", ["traci", "libsumo"])
def test_either_backend_runs_with_libsumo_standing_in_for_traci(tmp_path, backend):
    config = street(tmp_path / "in", flow(), 5)
    finished = stringwise(
        *("run", config, "--controller", "acc", "--backend", backend, "--no-report"),
        cwd=tmp_path,
        env=os.environ | {"LIBSUMO_AS_TRACI": "1"},
    )
    assert finished.returncode == 0, finished.stderr
    assert open_run(tmp_path / "results" / "street").metrics["controlled_vehicles"] == 3
