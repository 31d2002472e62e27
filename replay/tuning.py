"""How a process is set up for the estimators: one BLAS thread, and few garbage collections."""

import contextlib
import gc
import importlib
import os
from collections.abc import Iterator

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def start_no_blas_threads() -> None:
    """For a process of our own, before it loads numpy. Idle BLAS threads spin, and the matrices are small."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """For any process. The number of threads changes the order of sums, and so the last bits."""
    from threadpoolctl import threadpool_limits

    if any(os.environ.get(name) != "1" for name in _THREAD_VARIABLES):
        importlib.import_module("scipy.linalg")  # its own BLAS must be loaded to be limited
    with threadpool_limits(1):
        yield


def collect_garbage_rarely() -> None:
    """Imports, files and results make many objects that stay, and few cycles."""
    gc.set_threshold(100_000)
