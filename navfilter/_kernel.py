"""The `@kernel` decorator: numba compilation with a cache that stays right and loads quickly.

numba's own cache checks only a function's file, though it freezes in the kernels and constants that the
function takes from others. Its index is not safe against processes that compile at once, and reading it
loads the whole compiler. Here each compiled kernel is one file, named after all that went into it. The
files are in the user's cache, which also serves a read-only install.
"""

import functools
import hashlib
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from navfilter._fingerprint import function_fingerprint, type_fingerprint
from navfilter._kernel_folder import cache_root

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_CODE_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_CHECKSUM_BYTES = 32


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use. Floating point stays strict, so runs repeat bit for bit."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher._cache = _KernelCache(function)
    return cast(_Function, dispatcher)


class _KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self._path(signature, context).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None  # damaged, so it is compiled and written anew
        rtsys.initialize(context)
        if b"_numba_hashsecret" in payload:
            context.refresh()  # the only symbols that compiled code takes from the compiler's modules
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            name = self._function.__qualname__
            warnings.warn(f"{name} holds an address or a large array, so it is not cached", stacklevel=1)
            return
        path, payload = self._path(signature, result.target_context), dumps(result._reduce())
        draft = path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:
            _warn_unwritable(path.parent)
            with suppress(OSError):
                draft.unlink()

    def _path(self, signature: Any, context: Any) -> Path:
        ingredients = (
            function_fingerprint(self._function),
            type_fingerprint(signature),
            _OPTIONS,
            [getattr(numba.config, name, None) for name in _CODE_SETTINGS],
            context.codegen().magic_tuple(),  # the processor and its instructions
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        )
        digest = hashlib.sha256(repr(ingredients).encode()).hexdigest()[:24]
        return cache_root() / f"{self._function.__module__}.{self._function.__name__}-{digest}"


@functools.cache
def _warn_unwritable(folder: Path) -> None:
    warnings.warn(
        f"cannot write to {folder}, so every run compiles anew; set NUMBA_CACHE_DIR to a writable folder",
        stacklevel=1,
    )
