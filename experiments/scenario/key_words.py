"""Scenario keys in words, for axes, legends, titles and sentences."""

import re
from collections.abc import Mapping
from typing import Any

from ...coupling.settings.vehicles import VehicleTable
from .model import Scenario

#: By how a key ends, without the numbers in it. The longest ending counts.
_WORDS = {
    "time_gap": ("time gap", "s"),
    "fallback_time_gap": ("fallback time gap", "s"),
    "standstill": ("gap at rest", "m"),
    "g2": ("delay compensation g2", "s"),
    "kp": ("gain kp on the spacing error", "1/s²"),
    "ks": ("gain ks on the gap error", "1/s²"),
    "kv": ("gain kv on the relative speed", "1/s"),
    "kd1": ("gain kd1 on the spacing error's rate", "1/s"),
    "kd2": ("gain kd2 on the spacing error's second derivative", ""),
    "alpha": ("gain α on the range policy", "1/s"),
    "beta": ("gain β on the relative speed", "1/s"),
    "kappa": ("slope κ of the range policy", "1/s"),
    "cruise_gain": ("cruise gain", "1/s"),
    "backward_gain": ("backward gain", "1/s"),
    "max_speed": ("top speed", "m/s"),
    "vehicles.count": ("number of vehicles", ""),
    "vehicles.share": ("market share", ""),
    "v2v.delay": ("V2V delay", "s"),
    "v2v.loss": ("share of V2V messages lost", ""),
    "v2v.burst": ("length of a burst of losses", "s"),
    "v2v.rate": ("V2V message rate", "Hz"),
    "demand.main": ("demand on the main road", "veh/h"),
    "demand.ramp": ("demand on the ramp", "veh/h"),
    "demand.trucks": ("share of trucks", ""),
    "humans.time_gap": ("human drivers' time gap", "s"),
    "humans.speed_spread": ("human drivers' speed spread", ""),
    "profile.omega": ("frequency of the leader's wave", "rad/s"),
    "profile.amplitude": ("amplitude of the leader's wave", "m/s"),
    "road.lanes": ("number of lanes", ""),
    "noise.gap": ("noise on the gap", "m"),
    "noise.speed": ("noise on the speed", "m/s"),
    "noise.predecessor_speed": ("noise on the predecessor's speed", "m/s"),
    "noise.acceleration": ("noise on the acceleration", "m/s²"),
    "min_acceleration": ("braking limit", "m/s²"),
    "max_acceleration": ("acceleration limit", "m/s²"),
    "road.kind": ("road", ""),
    "step": ("time step", "s"),
    "envelope": ("safety envelope", ""),
}
#: Of the other keys, by their last word.
_UNITS = {
    "s": "delay lag duration time period interval jitter timeout begin start end in out off",
    "m": "circumference spacing length range position lane",
    "m/s": "speed limit amplitude",
    "kg": "mass",
}
_TABLES = {"v2v": "V2V", "rsu": "roadside unit's", "humans": "human drivers'", "leader": "leader's"}
_UNIT = re.compile(r"(1|m|s|rad|kg|N|Hz|veh|km|%)[²³]?(/\w+[²³]?)?")
_LONGEST = 48  # characters of a description that still fit an axis


def key_words(key: str, scenario: Scenario | None = None) -> tuple[str, str]:
    """A dotted key as it would stand inside a sentence, and its unit.

    The scenario supplies the descriptions of its laws' parameters, and names the group if it has
    several.
    """
    parts = key.split(".")
    names = [part for part in parts if not part.isdecimal()] or parts
    table, owner = _owner(parts, scenario)
    endings = (".".join(names[start:]) for start in range(len(names)))
    known = next((_WORDS[ending] for ending in endings if ending in _WORDS), None)
    if "params" in names[:-1]:
        words, unit = _parameter(names[-1], table, known)
    else:
        path = [name for name in names[:-1] if name != "vehicles"]
        last = names[-1].rpartition("_")[2]
        words, unit = known or (
            " ".join([*(_TABLES.get(name, name) for name in path), names[-1]]).replace("_", " "),
            next((unit for unit, own in _UNITS.items() if last in own.split()), ""),
        )
    return f"{words} of {owner}" if owner else words, unit


def key_label(key: str, scenario: Scenario | None = None) -> str:
    """For an axis or a column: "Time gap (s)" for vehicles.0.params.time_gap."""
    words, unit = key_words(key, scenario)
    return capitalised(words) + (f" ({unit})" if unit else "")


def setting_words(values: Mapping[str, Any], scenario: Scenario | None = None) -> str:
    """Such as "time gap 0.6 s, V2V delay 0.1 s"."""
    return ", ".join(
        f"{key_words(key, scenario)[0]} {value_words(key, value, scenario)}"
        for key, value in values.items()
    )


def value_words(key: str, value: Any, scenario: Scenario | None = None) -> str:
    """A key's value with its unit."""
    if isinstance(value, str | bool | list | tuple):
        return str(value)
    return f"{value:.6g} {key_words(key, scenario)[1]}".strip().replace("-", "−", value < 0)


def capitalised(words: str) -> str:
    """A symbol such as kp or β keeps its case."""
    first = words.partition(" ")[0].rstrip(",")
    is_word = first.isascii() and len(first) > 2 and not any(map(str.isdigit, first))
    return words[:1].upper() + words[1:] if is_word else words


def _owner(parts: list[str], scenario: Scenario | None) -> tuple[VehicleTable | None, str]:
    """The vehicles that a key belongs to, and their name where others could be meant."""
    if parts[:2] == ["leader", "params"]:
        return scenario and scenario.leader, "the leader"
    groups = scenario.vehicles if scenario else []
    if parts[0] != "vehicles" or not parts[1:2] or not parts[1].isdecimal():
        return None, ""
    if (number := int(parts[1])) >= len(groups):
        return None, f"group {number}" if number else ""
    group = groups[number]
    alike = sum(other.controller == group.controller for other in groups)
    name = f"group {number}" if alike > 1 or parts[-1] == "controller" else group.controller
    return group, name if len(groups) > 1 else ""


def _parameter(
    name: str, table: VehicleTable | None, known: tuple[str, str] | None
) -> tuple[str, str]:
    """From a description such as "gain on the gap error, 1/s²"."""
    law = type(table.law) if table and table.law else None
    field = law.model_fields.get(name) if law else None
    described = (field and field.description) or ""
    words, _, unit = described.rpartition(", ")
    if not _UNIT.fullmatch(unit):
        words, unit = described, ""
    built_in = law is None or law.__module__.startswith("stringwise.")
    if known and (built_in or not described):
        return known
    words = f"gain {name.replace('_', ' ')} {words}" if words.startswith("on ") else words
    return (words if 0 < len(words) <= _LONGEST else name.replace("_", " ")), unit
