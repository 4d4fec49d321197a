"""Ctrl-C and SIGTERM, which must neither cut a write in half nor get lost."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def _intercepted(wanted: Callable[[Any], bool], at_once: bool) -> Iterator[list[int]]:
    """Lists the signals that arrive, of those whose present handler is `wanted`."""
    caught: list[int] = []
    handlers: dict[int, Any] = {}

    def handle(number: int, frame: Any) -> None:
        caught.append(number)
        if at_once:
            handlers[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if wanted(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, handle)
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    caught: list[int] = []
    try:
        with _intercepted(callable, at_once=False) as caught:
            yield
    finally:
        for number in caught[:1]:
            signal.raise_signal(number)


@contextmanager
def interrupts_noted() -> Iterator[list[int]]:
    """They act at once. But a library can swallow the exception, so the caller checks this list."""
    with _intercepted(lambda handler: handler is signal.default_int_handler, True) as caught:
        yield caught
