import gc
import os

import pytest
from hypothesis import settings

# Tests already run side by side, and the matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A worker's heap grows large, and drawing figures would have it searched all the time.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

#: Left out by `make check`, beside single tests that are marked slow.
SLOW = (
    *("cli/", "coupling/gui/", "coupling/sumo/test_envelope", "coupling/dynamics/test_accuracy"),
    *("coupling/test_motorway", "coupling/test_networks", "coupling/test_traffic"),
    *("coupling/test_attach", "coupling/test_roadside", "coupling/dynamics/test_guided"),
    *("experiments/charts/", "experiments/comparison/", "experiments/fitting/test_fit.py"),
    *("experiments/studies/", "experiments/sweeps/", "experiments/reports/test_document"),
    *("experiments/runs/test_recording", "sumo_networks/", "test_docs", "test_examples"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)
