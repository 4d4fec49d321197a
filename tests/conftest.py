import gc
import os

from hypothesis import settings

# Tests already run side by side, and the matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A worker's heap grows large, and drawing figures would have it searched all the time.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
