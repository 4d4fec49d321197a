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

#: What `make check` runs, less the tests that are marked slow themselves.
QUICK = (
    *("theory/", "test_architecture", "test_manual_names", "promises/test_released_interface"),
    *("controllers/laws/test_cacc", "controllers/roadside/", "controllers/test_registry"),
    *("coupling/test_driving", "coupling/sumo/test_adapter", "coupling/dynamics/test_history"),
    *("experiments/scenario/", "experiments/storage/", "experiments/measurement/test_claims"),
    *("experiments/studies/test_catalogue", "experiments/studies/test_definition"),
    *("experiments/reports/test_formatting", "experiments/sweeps/test_sweep_input"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if not item.nodeid.removeprefix("tests/").startswith(QUICK):
            item.add_marker(pytest.mark.slow)
