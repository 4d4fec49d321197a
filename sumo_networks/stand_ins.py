"""Stand-in types: a user's vehicle type with another driver in it.

Only a change of type changes a vehicle's car-following model, and TraCI cannot create a type with
everything that the user's has. So the stand-ins are written before SUMO starts.
"""

import copy
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from xml.etree.ElementTree import Element

from ..controllers import SumoModel

#: What a stand-in's id adds to its type's: `law` under one of our laws, `model` under SUMO's.
LAW_MARK = r"@stringwise\.law\.[0-9a-f]{8}"
MARK = r"@stringwise\.(?:law|model)\.[0-9a-f]{8}"

#: The reaction time that SUMO's safe speed assumes under a law. A driver's 1 s would overrule
#: every short gap.
ENVELOPE_HEADWAY = 0.3  # s

#: The attributes that make up a driver, in any of the models that a stand-in can have.
_DRIVER = re.compile(
    r"carFollowModel|tau.*|sigma.*|jmSigmaMinor|startupDelay|actionStepLength|desAccelProfile"
    r"|delta|stepping|(speedControl|gapC|collisionAvoidance).*|applyDriverState"
)
_BUILT_IN_TYPES = {
    "DEFAULT_VEHTYPE": {},
    "DEFAULT_BIKETYPE": {"vClass": "bicycle"},
    "DEFAULT_TAXITYPE": {"vClass": "taxi"},
    "DEFAULT_RAILTYPE": {"vClass": "rail"},
    "DEFAULT_PEDTYPE": {"vClass": "pedestrian"},
}


@dataclass(frozen=True)
class StandIn:
    """A driver that can be put into any type."""

    attributes: Mapping[str, object]
    under_law: bool = True

    @classmethod
    def of_model(cls, model: SumoModel) -> "StandIn":
        return cls(model.type_attributes(), under_law=False)

    @cached_property
    def mark(self) -> str:
        digest = blake2b(repr(sorted(self.attributes.items())).encode(), digest_size=4).hexdigest()
        return f"@stringwise.{'law' if self.under_law else 'model'}.{digest}"

    def put_into(self, vtype: Element) -> Element:
        kept = {key: value for key, value in vtype.attrib.items() if not _DRIVER.fullmatch(key)}
        own = {key: str(value) for key, value in self.attributes.items()}
        element = Element("vType", kept | own | {"id": kept["id"] + self.mark})
        element.extend(map(copy.deepcopy, vtype))
        return element


def unmarked(type_id: str) -> str:
    """The type that a stand-in was made from."""
    return re.split(MARK, type_id)[0]


def own_type(type_id: str, vehicle: str) -> str:
    """The user's type behind a stand-in, or behind SUMO's private copy, type@vehicle."""
    return unmarked(type_id).removesuffix(f"@{vehicle}")


class VehicleTypes:
    """The types and distributions that a scenario's files define, each type complete in itself."""

    def __init__(self, files: Iterable[Element]) -> None:
        self.by_id = {name: Element("vType", own, id=name) for name, own in _BUILT_IN_TYPES.items()}
        self._members: dict[str, list[str]] = {}
        defined = set()
        for root in files:
            for element in root.iter("vType"):
                # A saved state repeats the types, and SUMO keeps the first of each.
                if (
                    (name := element.get("id"))
                    and name not in defined
                    and not re.search(MARK, name)
                ):
                    defined.add(name)
                    self.by_id[name] = self._complete(element)
            for group in root.iter("vTypeDistribution"):
                nested = [vtype.get("id", "") for vtype in group.iter("vType")]
                self._members[group.get("id", "")] = nested + group.get("vTypes", "").split()

    def among(self, names: Iterable[str]) -> list[str]:
        """The types that these ids of types and of distributions stand for."""
        found = []
        for name in names:
            if name in self._members:
                found += self.among(member for member in self._members[name] if member != name)
            elif name in self.by_id:
                found.append(name)
        return found

    def _complete(self, element: Element) -> Element:
        base = self.by_id.get(element.get("refId", ""), Element("vType"))
        vtype = Element("vType", base.attrib | element.attrib)
        vtype.attrib.pop("refId", None)
        vtype.extend(base)
        for child in element:
            if child.tag.startswith("carFollowing-"):  # the older way to name a model
                vtype.attrib |= child.attrib | {"carFollowModel": child.tag.partition("-")[2]}
            else:
                vtype.append(child)
        return vtype
