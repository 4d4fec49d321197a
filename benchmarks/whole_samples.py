"""Runs the tests that take only a part of a large sample in `make test`, on the whole of it.

python benchmarks/whole_samples.py [pytest's options]
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    files = sorted((ROOT / "tests").rglob("test_*.py"))
    sampling = [file for file in files if re.search(r"(?<![\w.])sample\(", file.read_text("utf-8"))]
    command = [sys.executable, "-m", "pytest", *sampling, *sys.argv[1:]]
    sys.exit(subprocess.call(command, env=os.environ | {"STRINGWISE_WHOLE_SAMPLES": "1"}))
