"""Settings of the whole process, which a command may change and a library may not."""

import atexit
import gc
import os
import sys


def tune_for_search() -> None:
    """Call this before NumPy is imported."""
    # The search shares out the cores itself; BLAS's own threads would spin on them.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Importing and loading kernels make many objects and little garbage.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # spares the collections at exit
    # A thread between two kernels waits this long for one that runs Python; by default, 5 ms.
    sys.setswitchinterval(0.0002)
