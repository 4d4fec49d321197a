"""The errors that reach a user as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

from ..theory.errors import StringwiseError


class InputError(StringwiseError, ValueError):
    """A file, key or argument is wrong. The message names it and the fix."""


class ControllerError(StringwiseError):
    """A control law raised an exception or returned something that is no number."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"
