"""Turns pydantic's findings into one key and one sentence that says how to fix it."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ...controllers import available
from ...controllers.errors import suggest
from .fields import BadKeyError

_EXPECTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "finite_number": "a finite number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "less_than": "below {lt:g}",
    "less_than_equal": "{le:g} or less",
    "too_short": "a list of at least {min_length}",
}


def explain(error: ValidationError, root: type[BaseModel]) -> tuple[str, str]:
    """The dotted key and the message of the most telling problem."""
    # A misspelt key also makes the right one missing; the misspelling says more.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path, table = _follow(problem["loc"], root)
    kind, context, given = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind == "extra_forbidden":
        message = (
            f"unknown key. {_misplaced(path, table, root) or suggest(path[-1], table.model_fields)}"
        )
    elif kind == "missing":
        message = "is missing. Add it"
    elif kind == "union_tag_not_found":
        path, message = [*path, "kind"], "is missing. Add it"
    elif kind == "union_tag_invalid":
        known = [tag.strip("' ") for tag in context["expected_tags"].split(",")]
        path = [*path, "kind"]
        message = f"unknown kind '{context['tag']}'. {suggest(context['tag'], known)}"
    elif kind == "literal_error":
        known = context["expected"].split("'")[1::2]
        fix = suggest(str(given), known) if known else f"Use {context['expected']}"
        message = f"cannot be {given!r}. {fix}"
    elif kind == "value_error":
        cause = context["error"]
        path, message = [*path, cause.key] if isinstance(cause, BadKeyError) else path, str(cause)
    elif kind == "list_type" and path in (["vehicles"], ["events"]):
        message = f"must be a list of tables. Write [[{path[0]}]], with two brackets"
    elif kind == "float_type" and isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
        message = f"must be a number with a decimal point, not {given!r}"
    elif kind in _EXPECTED:
        message = f"must be {_EXPECTED[kind].format(**context)}, not {given!r:.60}"
    else:
        message = f"{problem['msg']}, not {given!r:.60}"
    return ".".join(path), message if message.endswith((".", "?")) else f"{message}."


def _misplaced(path: list[str], table: type[BaseModel], root: type[BaseModel]) -> str | None:
    """Where a key belongs that is right but for its place."""
    key = path[-1]
    if table is not root and key in root.model_fields:
        return "It belongs at the top of the file, above the first [table]"
    is_parameter = any(key in law.model_fields for law in available().values())
    if is_parameter and "params" in table.model_fields:
        return f"A law's parameters go into params, as in params = {{ {key} = … }}"
    if is_parameter and "vehicles" in table.model_fields and table is root:
        return f"A law's parameters belong to its group, as in vehicles.0.params.{key}"
    return None


def _follow(
    location: tuple[int | str, ...], root: type[BaseModel]
) -> tuple[list[str], type[BaseModel]]:
    """The location without pydantic's union tags, and the innermost table on the way."""
    path, table, candidates = [], root, [root]
    for part in location:
        if len(candidates) > 1:
            tagged = [c for c in candidates if "kind" in c.model_fields]
            candidates = [
                c for c in tagged if c.model_fields["kind"].default == part
            ] or candidates[:1]
            continue
        path.append(str(part))
        if isinstance(part, str) and candidates:
            table = candidates[0]
            field = table.model_fields.get(part)
            candidates = list(_tables_in(field.annotation)) if field else []
    return path, table


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
