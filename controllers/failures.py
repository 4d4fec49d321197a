"""Tells the author of a law what went wrong in it, and where."""

import inspect
import traceback
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from .base import Command, Controller, Value, memory_of
from .errors import ControllerError, StringwiseError


def reason_for(error: Exception, kind: type[Controller]) -> str:
    if isinstance(error, StringwiseError):
        return str(error)
    source = getattr(getattr(inspect.unwrap(kind.law), "__code__", None), "co_filename", None)
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == source]
    place = f" in {Path(source).name}, line {lines[-1]}" if source and lines else ""
    if isinstance(error, ValidationError) and error.errors()[0]["type"] == "frozen_instance":
        return f"it assigns to self{place}. A law keeps its past in its states or its memory"
    if "truth value of an array" in str(error):
        return f"it tests a whole array{place}. Each vehicle has a value, so use np.where, not if"
    return f"it raised {error!r}{place}"


def shaped_outputs(result: Command, count: int, has_read: bool) -> dict[str, Value]:
    """The result's parts by name, once their shapes are checked.

    A constant may stand for all vehicles, but not a command that was made from signals.
    """
    if result.acceleration is None:
        raise ControllerError("it returns nothing. End law with a return of the acceleration")
    outputs = {"command": result.acceleration, "smoothing": result.smoothing, **result.rates}
    for name, value in outputs.items():
        # NumPy's own scalars come from u[0] or u.mean(); a plain float is a constant.
        reduced = name == "command" and has_read and isinstance(value, np.generic)
        if value is None or reduced or np.shape(value) not in ((), (count,)):
            raise ControllerError(f"its {name} is not an array with one number for each vehicle")
    return outputs


def initial_memory(kind: type[Controller], name: str) -> np.ndarray:
    if name not in (memory := memory_of(kind)):
        raise ControllerError(f"'{name}' is not in its memory. Add memory = {{'{name}': 0.0}}")
    return np.asarray(memory[name], float)


def check_memory(result: Command, kind: type[Controller], count: int) -> None:
    for name, value in result.memory.items():
        shape = (count, *initial_memory(kind, name).shape)
        if np.shape(value) not in ((), shape):
            raise ControllerError(f"its memory '{name}' has shape {np.shape(value)}, not {shape}")
