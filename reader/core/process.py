"""Settings for reader's own processes. A script that imports reader keeps its own."""

import atexit
import gc
import os

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def tune_process() -> None:
    """Spend less processor time on overheads. Call it before numpy is imported."""
    # The matrices are small, and a library's waiting threads double an analysis's processor time.
    for name in _THREAD_COUNTS:
        os.environ.setdefault(name, "1")
    # At Python's 700, imports, figures and forms spend a tenth to a quarter of their time there.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The system frees the memory anyway, without a last search of every imported object.
    atexit.register(gc.freeze)
