"""What a column's heading says: its role, its unit and, in wide form, its vehicle."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ....controllers import InputError
from ....controllers.errors import suggest

#: By role, the headings that are understood, without case, spaces and punctuation.
_ALIASES = {
    "time": "time t timestamp datetime timesteptime",
    "vehicle": "vehicle vehicleid vehid veh car carid id",
    "speed": "speed velocity v vel vehiclespeed followerspeed speedfollower egospeed",
    "gap": "gap bumpergap leadergap followergap",
    "gap_behind": "ivs gapbehind",
    "position": "position pos x vehiclepos",
    "predecessor": "predecessor predecessorid leader leaderid preceding precedingid",
    "predecessor_speed": "predecessorspeed leaderspeed speedleader leadspeed",
    "length": "length vehiclelength",
    "lane": "lane laneid vehiclelane",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "driver": "driver",
}
#: These count only where no heading above has the role.
_SECOND_CHOICES = {
    "time": "gpstime weekseconds secondsofweek timeofweek tow unixtime",
    "speed": "gpsspeed",
    "gap": "spacegap spatialgap leaddistance",
    "latitude": "gpslat gpslatitude latitudegps",
    "longitude": "gpslon gpslongitude longitudegps",
}
_ROLE_OF = {alias: role for role, aliases in _ALIASES.items() for alias in aliases.split()}
_ELSE_ROLE_OF = {name: role for role, names in _SECOND_CHOICES.items() for name in names.split()}
_PER_VEHICLE = ("speed", "gap", "gap_behind", "position", "latitude", "longitude", "driver")
_COORDINATES = ("latitude", "longitude")
_AXES = tuple("xyzXYZ")  # position_x is no car's
_NUMBERS = re.compile(r"[1-9]\d{0,3}(-[1-9]\d{0,3})?(,[1-9]\d{0,3}(-[1-9]\d{0,3})?)*")

_DISTANCES = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048}
_FACTORS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048},
    "gap": _DISTANCES,
    "position": _DISTANCES,
    "length": _DISTANCES,
    **{role: {"deg": 1.0, "rad": 57.29577951308232} for role in _COORDINATES},
}
_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("mps", "m/sec", "ms-1", "m_s"), "m/s"),
    **dict.fromkeys(("kmh", "kph", "kmph", "km/hr", "km_h"), "km/h"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("°", "degree", "degrees"), "deg"),
    **{"feet": "ft", "fps": "ft/s", "mi/h": "mph", "μs": "us"},
}
HIGHD_FRAMES = "frames at 25 Hz"
_SAME_UNIT_AS = {"predecessor_speed": "speed", "gap_behind": "gap"}

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,]+)([a-z]+(?:[/_][a-z]+)?)", re.IGNORECASE)
_LABELLED = (
    re.compile(r"(?P<role>gap[\s_]behind|[a-z]+)[\s_.:-]*(?P<label>\d+)", re.IGNORECASE),
    re.compile(r"(?P<role>gap[\s_]behind|[a-z]{3,})[\s_.:-]+(?P<label>.+)", re.IGNORECASE),
    re.compile(r"(?P<label>.+)[\s_.:-](?P<role>[a-z]{3,})", re.IGNORECASE),
)


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    role: str
    unit: str = ""
    label: str | None = None  # the vehicle, in wide form
    usual_unit: str = ""  # of a published form


def check_options(columns: Mapping[str, str], units: Mapping[str, str]) -> None:
    for option, given, known in (("column", columns, _ALIASES), ("unit", units, _FACTORS)):
        for role, value in given.items():
            if role not in known:
                raise InputError(f"--{option}: there is no role '{role}'. {suggest(role, known)}")
            if not isinstance(value, str) or not value.strip():
                raise InputError(f"--{option} {role}: give a name, not {value!r}.")
    for role, unit in units.items():
        if factor(role, unit) is None:
            raise InputError(f"--unit {role}: '{unit}' is not known. Use {units_of(role)}.")
    for role, name in columns.items():
        if len(column_numbers(name)) > 1 and role not in _PER_VEHICLE:
            raise InputError(f"--column {role}: give one column, not {name}.")
        if name.count("*") > (role in _PER_VEHICLE):
            raise InputError(
                f"--column {role}: a * stands for the vehicle, once, in the columns of "
                f"{', '.join(_PER_VEHICLE)}. Remove it from '{name}'."
            )


def quantity(role: str) -> str:
    """The role under which this one's unit is given."""
    return _SAME_UNIT_AS.get(role, role)


def factor(role: str, unit: str) -> float | None:
    """To SI."""
    if (role, unit) == ("time", HIGHD_FRAMES):
        return 1 / 25
    unit = unit.casefold().replace(" ", "").strip("()[]")
    return _FACTORS.get(quantity(role), {}).get(_SPELLINGS.get(unit, unit))


def units_of(role: str) -> str:
    return ", ".join(_FACTORS[quantity(role)])


def column_numbers(wanted: str) -> list[int]:
    """Of 3, of 2-5 or of 2,4,6; none for a name."""
    wanted = wanted.replace(" ", "")
    spans = [part.split("-") for part in wanted.split(",")] if _NUMBERS.fullmatch(wanted) else []
    return [number for span in spans for number in range(int(span[0]), int(span[-1]) + 1)]


def understand(
    cells: Sequence[str], columns: Mapping[str, str], numbered: bool = False
) -> list[Heading]:
    """The headings that have a role. One that the user named keeps others from its role."""
    found, spare = as_asked(cells, columns, numbered), []
    for index in sorted(set(range(len(cells))) - {heading.index for heading in found}):
        text = " ".join(cells[index].split())
        second = _by_alias(text.lstrip("# "), columns, _ELSE_ROLE_OF)
        if second and second[2] is None:
            spare.append(Heading(index, text, *second))
        elif meaning := _by_alias(text.lstrip("# "), columns, _ROLE_OF):
            found.append(Heading(index, text, *meaning))
    found += [h for h in spare if all(h.role != other.role for other in found)]
    found.sort(key=lambda heading: heading.index)
    plain = [heading for heading in found if heading.label is None]
    roles = {heading.role for heading in plain}
    counted = ("speed",) if roles & {"speed", "vehicle"} else ("speed", "position", "latitude")
    labelled = [h.role for h in found if h.label and (h.role == "speed" or h.label not in _AXES)]
    if max(map(labelled.count, counted)) < 2 or {"vehicle", "speed"} <= roles:
        # An x beside a position is a map coordinate.
        along = any(h.role == "position" and key(h.text)[:1] != "x" for h in plain)
        found = [h for h in plain if not (along and h.role == "position" and key(h.text)[0] == "x")]
    else:
        found = [h for h in found if h.label is not None or h.role == "time"]
    roles = {heading.role for heading in found}
    unused = _COORDINATES if roles & {"gap", "gap_behind", "position"} else ()
    if columns.keys() & set(_COORDINATES):
        unused = () if "position" in columns else ("position",)
    return [heading for heading in found if heading.role not in unused]


def as_asked(cells: Sequence[str], columns: Mapping[str, str], numbered: bool) -> list[Heading]:
    """The headings that the user named, or with `numbered` also counted."""
    found = []
    for index, cell in enumerate(cells):
        text = " ".join(cell.split())
        counted = numbered and _as_numbered(index + 1, text, columns)
        if meaning := counted or _as_named(text, columns):
            found.append(Heading(index, text, *meaning))
    return found


def key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold()) or text


def _as_numbered(
    number: int, text: str, columns: Mapping[str, str]
) -> tuple[str, str, str | None] | None:
    for role, wanted in columns.items():
        if number in (numbers := column_numbers(wanted)):
            unit = next(u for _, u, sure in _readings(text) if sure or factor(role, u))
            return role, unit, str(numbers.index(number) + 1) if len(numbers) > 1 else None
    return None


def _readings(text: str) -> list[tuple[str, str, bool]]:
    """Name, unit, and whether it is surely meant as a unit."""
    if match := _BRACKETED.fullmatch(text):
        return [(match[1], match[2], True), (text, "", True)]
    match = _SUFFIXED.fullmatch(text)
    return [*([(match[1], match[2], "/" in match[2])] if match else []), (text, "", True)]


def _as_named(text: str, columns: Mapping[str, str]) -> tuple[str, str, str | None] | None:
    for role, wanted in columns.items():
        pattern = re.escape(" ".join(wanted.split())).replace(r"\*", "(.+)")
        readings = [r for r in _readings(text) if r[2] or factor(role, r[1])]
        for name, _, _ in readings:
            if match := re.fullmatch(pattern, name, re.IGNORECASE):
                return role, readings[0][1], match[1].strip() if match.groups() else None
    return None


def _by_alias(
    text: str, columns: Mapping[str, str], roles: Mapping[str, str]
) -> tuple[str, str, str | None] | None:
    for name, unit, sure in _readings(text):
        role, label = roles.get(key(name)), None
        for pattern in _LABELLED if role is None else ():
            match = pattern.fullmatch(name)
            if match and roles.get(key(match["role"])) in _PER_VEHICLE:
                role, label = roles[key(match["role"])], match["label"].strip(" _.:-")
                break
        if role and (sure or factor(role, unit)):
            return None if role in columns else (role, unit, label)
    return None
