"""What every owner of worker processes asks of the machine."""

import os
import signal
from contextlib import suppress

#: For a worker's environment: each has one core.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def usable_cores() -> int:
    """Those that this process may use, where the system tells."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def ending(status: int) -> str:
    """How a process with this exit status ended."""
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-status).name}"
    return f"ended with exit status {status}"
