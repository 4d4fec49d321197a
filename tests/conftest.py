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
    "controllers/linear/",
    *("coupling/test_driving", "coupling/sumo/test_adapter", "coupling/dynamics/test_history"),
    *("experiments/scenario/", "experiments/storage/", "experiments/measurement/test_claims"),
    *("experiments/studies/test_catalogue", "experiments/studies/test_definition"),
    *("experiments/reports/test_formatting", "experiments/sweeps/test_sweep_input"),
)
#: Started first, so that no worker is left with one of them while the other is idle.
LONG = ("experiments/studies/", "test_docs", "test_examples", "experiments/fitting/", "coupling/")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start the files that have the most tests


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def file_of(item):
        return item.nodeid.removeprefix("tests/").partition("::")[0]

    items.sort(
        key=lambda item: (file_of(item).startswith(QUICK), not file_of(item).startswith(LONG))
    )
    for item in items:
        if not file_of(item).startswith(QUICK):
            item.add_marker(pytest.mark.slow)
        # With --dist loadgroup one worker runs a whole file, and so makes its fixtures only once.
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
