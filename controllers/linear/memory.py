"""Caches of what was worked out about a law, which cannot go stale.

A built-in law is decided by its parameters. Any other may read a file or a global, so what is known
of it is kept only inside one `remembering` block.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import is_dataclass
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from ..base import Controller

Function = TypeVar("Function", bound=Callable[..., Any])

_BUILT_IN = "stringwise.controllers.laws."
_MOST_RESULTS = 4096  # of one function, for good and again in a block
_known: ContextVar[dict[Hashable, Any] | None] = ContextVar("known", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """A piece of work during which no law changes. An inner block shares the outer one's memory."""
    known = _known.get()
    token = _known.set({} if known is None else known)
    try:
        yield
    finally:
        _known.reset(token)


def remembered(function: Function) -> Function:
    """Cache a function of hashable arguments. Laws may stand in tuples and dataclasses too."""
    cached = lru_cache(maxsize=_MOST_RESULTS)
    for_good = cached(function)

    @wraps(function)
    def recall(*arguments: Hashable) -> Any:
        if _only_built_in_laws(arguments):
            return for_good(*arguments)
        known = _known.get()
        if known is None:
            return function(*arguments)
        if function not in known:
            known[function] = cached(function)
        return known[function](*arguments)

    return cast(Function, recall)


def _only_built_in_laws(values: Iterable[object]) -> bool:
    for value in values:
        if isinstance(value, float):  # most are, and the other checks are slow
            continue
        if isinstance(value, tuple) or is_dataclass(value):
            if not _only_built_in_laws(value if isinstance(value, tuple) else vars(value).values()):
                return False
        elif isinstance(value, Controller) and not type(value).__module__.startswith(_BUILT_IN):
            return False
    return True
