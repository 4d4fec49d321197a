"""A law from its `params`, of which some may be ranges that each vehicle draws from."""

from collections.abc import Mapping
from itertools import islice, product
from types import NoneType
from typing import Any, get_args

from pydantic import ValidationError

from ...controllers import Controller
from .fields import BadKeyError, draw
from .messages import explain

Ranges = dict[str, tuple[float, float]]

_MOST_CORNERS = 256


def checked_law(kind: type[Controller], params: Mapping[str, Any]) -> tuple[Controller, Ranges]:
    """The law at the middle of its ranges, and those. It must be valid at their ends too."""
    by_lower_case = {name.lower(): name for name in kind.model_fields}
    params = {
        key if key in kind.model_fields else by_lower_case.get(key.lower(), key): value
        for key, value in params.items()
    }
    ranges = {
        key: _range(key, value) for key, value in params.items() if _is_range(kind, key, value)
    }
    for corner in islice(product(*ranges.values()), _MOST_CORNERS) if ranges else ():
        built(kind, params | dict(zip(ranges, corner, strict=True)))
    return built(kind, params | {key: sum(ends) / 2 for key, ends in ranges.items()}), ranges


def drawn_law(law: Controller, ranges: Ranges, seed: int, vehicle: str) -> Controller:
    drawn = {key: draw(ends, seed, vehicle, f"params.{key}") for key, ends in ranges.items()}
    return built(type(law), law.model_dump() | drawn) if drawn else law


def built(kind: type[Controller], params: Mapping[str, Any]) -> Controller:
    try:
        return kind.model_validate(dict(params), strict=True)
    except ValidationError as error:
        key, message = explain(error, kind)
        raise BadKeyError(f"params.{key}".rstrip("."), message) from None


def _is_range(kind: type[Controller], key: str, value: Any) -> bool:
    annotation = kind.model_fields[key].annotation if key in kind.model_fields else None
    is_number = annotation is float or set(get_args(annotation)) == {float, NoneType}
    return is_number and isinstance(value, list | tuple)


def _range(key: str, ends: Any) -> tuple[float, float]:
    if len(ends) != 2 or any(isinstance(e, bool) or not isinstance(e, int | float) for e in ends):
        raise BadKeyError(f"params.{key}", f"must be a number or a range [low, high], not {ends!r}")
    if ends[0] > ends[1]:
        raise BadKeyError(f"params.{key}", f"a range is [low, high]: swap the ends of {ends!r}")
    return float(ends[0]), float(ends[1])
