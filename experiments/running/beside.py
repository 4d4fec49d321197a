"""A run in a process of its own, while this one does something else."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...coupling.sumo.session import Backend
from ..scenario import Scenario


@contextmanager
def run_beside(scenario: Scenario, folder: Path, backend: Backend) -> Iterator[None]:
    """Leaving waits for it, or on an error ends it. `folder` is then there only if it is whole."""
    with tempfile.TemporaryDirectory(prefix="stringwise-") as scratch:
        file = Path(scratch, f"{scenario.name}.toml")
        file.write_text(scenario.to_toml(), encoding="utf-8")
        command = [sys.executable, "-P", "-m", "stringwise.cli", "run", str(file), "--no-report"]
        process = subprocess.Popen(
            [*command, "--out", str(folder.resolve()), "--backend", backend],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        try:
            yield
            process.wait()
        finally:
            process.kill()
            if process.wait():
                shutil.rmtree(folder, ignore_errors=True)
