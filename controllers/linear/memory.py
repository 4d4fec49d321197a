"""Caches of what was worked out about a law, which cannot go stale.

A built-in law is decided by its parameters. Any other may read a file or a global, so what is known
of it is kept only inside one `remembering` block.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from ..base import Controller

Function = TypeVar("Function", bound=Callable[..., Any])

_BUILT_IN = "stringwise.controllers.laws."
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
    """Cache a function of a law and further hashable arguments."""
    for_good = lru_cache(maxsize=4096)(function)

    @wraps(function)
    def recall(law: Controller, *arguments: Hashable) -> Any:
        if type(law).__module__.startswith(_BUILT_IN):
            return for_good(law, *arguments)
        known, key = _known.get(), (function, law, arguments)
        if known is None:
            return function(law, *arguments)
        if key not in known:
            known[key] = function(law, *arguments)
        return known[key]

    return cast(Function, recall)
