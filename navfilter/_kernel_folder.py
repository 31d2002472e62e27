"""Where compiled kernels are kept. Asking does not import numba."""

import os
from pathlib import Path

import platformdirs


def cache_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("navfilter")) / "kernels"


def nothing_compiled() -> bool:
    try:
        return not any(cache_root().iterdir())
    except OSError:
        return True
