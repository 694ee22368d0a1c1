"""Settings of the whole process, which a command may change and a library may not."""

import atexit
import gc
import os
import sys
from importlib import import_module


def leave_cores_to_search() -> None:
    """Keep BLAS from starting threads, which would spin. NumPy must not have been imported."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")


def tune_for_search() -> None:
    """Import the search, and set the interpreter up for it."""
    # Importing makes many objects and no garbage, so no collection need look at them.
    gc.disable()
    import_module("ptmdb.workflows.search.workflow")
    gc.freeze()
    gc.enable()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # spares the collections at exit
    # A thread between two kernels waits this long for one that runs Python; by default, 5 ms.
    sys.setswitchinterval(0.0002)
