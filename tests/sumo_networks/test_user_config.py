import gzip
import shutil

import pytest

from stringwise.controllers import InputError
from stringwise.experiments import load_scenario, run
from stringwise.sumo_networks.builder import Site, build
from stringwise.sumo_networks.roads import Straight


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
