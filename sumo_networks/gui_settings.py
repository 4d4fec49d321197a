"""The files that set up sumo-gui: its view, on top of the user's own, and its configuration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..controllers.errors import InputError
from .xml_files import DEEPEST_INCLUDE, add, read, write, write_config

BACKGROUND, ASPHALT, INK = "#151a22", "#3d4654", "#e6eaf0"

_OWN_COLOR, _BY_SPEED = "0", "8"  # places in sumo-gui's list of vehicle colourings
_SETTINGS, _ERROR_LOG = "gui-settings-file", "error-log"


class GuiSettings:
    """Starts from the view that `config` or `options` name, or else from Stringwise's own.

    That one shows stop lines and signals only on a network with real `junctions`.
    """

    def __init__(self, config: Path, options: Sequence[str], junctions: bool) -> None:
        self._folder = config.parent
        elements = ElementTree.parse(config).iter()
        self._config = {e.tag: e.attrib["value"] for e in elements if "value" in e.attrib}
        named, self._options = _take(options, "-g", f"--{_SETTINGS}")
        if named is None:
            items = self._config.get(_SETTINGS, "").split(",")
            files = [self._folder / unquote(item.strip()) for item in items if item.strip()]
        else:
            files = [Path(item.strip()) for item in named.split(",") if item.strip()]
        self._other_views = [str(file.resolve()) for file in files[1:]]
        self._view = _read_view(files[0].resolve()) if files else _default_view(junctions)
        if self._view.find("scheme") is None:
            add(self._view, "scheme", name="standard")
        self._scheme = self._view.findall("scheme")[-1]

    @property
    def has_viewport(self) -> bool:
        return self._view.find("viewport") is not None

    @property
    def has_coloring(self) -> bool:
        return self._section("vehicles").get("vehicleMode", _OWN_COLOR) != _OWN_COLOR

    @property
    def pace(self) -> float | None:
        """The pace that the user's own delay stands for, if there is one."""
        given = self._view.find("delay")
        in_view = None if given is None else given.get("value")
        text = _take(self._options, "-d", "--delay")[0] or self._config.get("delay", in_view)
        delay = _number(text)
        return 1000.0 / delay if delay > 0 else None

    def color_by_speed(self, stops: Mapping[float, str]) -> None:
        vehicles = self._section("vehicles")
        vehicles.set("vehicleMode", _BY_SPEED)
        scheme = add(vehicles, "colorScheme", name="by speed", interpolated=1)
        for speed, color in stops.items():
            add(scheme, "entry", color=color, threshold=speed)

    def color_by_vehicle(self) -> None:
        self._section("vehicles").set("vehicleMode", _OWN_COLOR)

    def enlarge(self, factor: float) -> None:
        """Draw vehicles larger, and lanes wider, than they are."""
        self._section("edges").attrib.setdefault("widthExaggeration", f"{factor:.2f}")
        self._section("vehicles").attrib.setdefault("vehicle_exaggeration", f"{factor:.2f}")

    def show_labels(self) -> str:
        """Make points of interest show a text. Returns the parameter that holds it."""
        pois = self._section("pois")
        if pois.get("poiText_show", "0").lower() in ("0", "false"):
            pois.attrib |= {
                "poiTextParam": "stringwise.label",
                "poiText_show": "1",
                "poiText_size": "56",
                "poiText_color": INK,
                "poiText_bgColor": BACKGROUND,
                "poiText_constantSize": "1",
            }
        return pois.get("poiTextParam", "PARAM_TEXT")

    def pin(self, image: Path, size: tuple[int, int]) -> None:
        """Fix a picture to the top left corner of the view."""
        viewport = self._view.find("viewport")
        width, height = size
        add(
            self._view,
            "decal",
            file=image.resolve(),
            screenRelative=1,
            centerX=width / 2,
            centerY=height / 2,
            width=width,
            height=height,
            rotation=0 if viewport is None else -_number(viewport.get("angle")),
            layer=1000,
        )

    def save(self, pace: float, size: tuple[int, int]) -> "GuiLaunch":
        """Write the files beside the configuration, which stays as a headless run has it."""
        view = write(self._view, self._folder / "stringwise.view.xml")
        defaults = {"window-size": f"{size[0]},{size[1]}", _ERROR_LOG: "gui-errors.log"}
        config = defaults | self._config
        config |= {
            _SETTINGS: ",".join([view.name, *self._other_views]),
            "delay": f"{1000.0 / pace:g}",  # ms for each simulated second
            "start": "true",
            "quit-on-end": "true",
            "demo": "false",
        }
        log = _take(self._options, f"--{_ERROR_LOG}")[0]
        return GuiLaunch(
            write_config(config, self._folder / "gui.sumocfg"),
            self._options,
            Path(log) if log else self._folder / unquote(config[_ERROR_LOG]),
        )

    def _section(self, tag: str) -> Element:
        found = self._scheme.find(tag)
        return add(self._scheme, tag) if found is None else found


@dataclass(frozen=True)
class GuiLaunch:
    """How to start sumo-gui. It reports errors in its window and `error_log`, but prints none."""

    config: Path
    options: Sequence[str]
    error_log: Path


def _take(options: Sequence[str], *names: str) -> tuple[str | None, list[str]]:
    """The value of one option on SUMO's command line, and the other options."""
    value, others, words = None, [], iter(options)
    for word in words:
        name, equals, attached = word.partition("=")
        if name in names:
            value = attached if equals else next(words, "")
        else:
            others.append(word)
    return value, others


def _number(text: str | None) -> float:
    try:
        return float(text or 0)
    except ValueError:  # SUMO will say what is wrong with it
        return 0.0


def _read_view(file: Path, depth: int = 0) -> Element:
    """A user's settings in one piece, with paths that hold in any folder."""
    try:
        given = read(file)
    except InputError as error:
        raise InputError(f"{error} It is named in {_SETTINGS}.") from None
    if depth > DEEPEST_INCLUDE:
        raise InputError(f"{file}: these GUI settings include themselves. Remove the include.")
    view = Element("viewsettings", {"type": given.get("type", "default")})
    for element in given:
        if element.tag == "include":
            view.extend(_read_view(file.parent / element.get("href", ""), depth + 1))
            continue
        for attribute in ("file", "filename"):
            if element.tag == "decal" and attribute in element.attrib:
                element.set(attribute, str(file.parent / element.attrib[attribute]))
        view.append(element)
    return view


def _default_view(junctions: bool) -> Element:
    view = Element("viewsettings")
    scheme = add(view, "scheme", name="Stringwise")
    add(scheme, "opengl", dither=1)
    add(scheme, "background", backgroundColor=BACKGROUND)
    edges = add(scheme, "edges", laneShowBorders=0, showLinkDecals=0, showLinkRules=int(junctions))
    add(add(edges, "colorScheme", name="uniform"), "entry", name="road", color=ASPHALT)
    nodes = add(scheme, "junctions", junction_minSize=0)
    add(add(nodes, "colorScheme", name="uniform"), "entry", name="", color=ASPHALT)
    add(scheme, "vehicles", vehicleQuality=2, vehicle_minSize=0, showBlinker=0)
    add(scheme, "legend", showSizeLegend=0)
    return view
