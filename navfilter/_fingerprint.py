"""Text that changes whenever the machine code of a kernel would, and is the same in every process.

It follows kernels and intrinsics. It cannot see the body of an `@overload`, so use none.
"""

import enum
import functools
import hashlib
import pickle
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator")
"""Their versions stand for their content."""
_open_functions: list[FunctionType] = []


@functools.cache
def function_fingerprint(function: Any) -> str:
    """A digest of the code and of every function and constant that it can reach."""
    names = sorted(set(_names(function.__code__)))
    reached = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    reached += [("", cell.cell_contents) for cell in function.__closure__ or ()]
    reached += [("", function.__defaults__), ("", function.__code__)]
    _open_functions.append(function)
    try:
        parts = [(name, _describe(value, names)) for name, value in reached]
    finally:
        _open_functions.pop()
    return hashlib.sha256(repr((function.__module__, function.__qualname__, parts)).encode()).hexdigest()


def type_fingerprint(kind: Any) -> str:
    """Of a numba type or a signature. The name of a named tuple's type leaves out its fields."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", None) or getattr(kind, "args", ())
    if hasattr(kind, "dispatcher"):
        return _describe(kind.dispatcher, [])
    own = "" if isinstance(kind, tuple) else (str(kind), _describe(getattr(kind, "instance_class", None), []))
    return repr((own, [type_fingerprint(member) for member in members]))


def _names(code: CodeType) -> Iterator[str]:
    """Of globals and attributes alike."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any, attributes: list[str], modules: tuple[ModuleType, ...] = ()) -> str:
    """`attributes` are those that the code may take from a module; `modules` those being described."""
    if not isinstance(value, ModuleType):  # the function behind a kernel or an intrinsic
        value = getattr(value, "py_func", getattr(value, "_defn", value))
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _LIBRARIES or value in modules:
            return value.__name__
        used = [name for name in attributes if name in vars(value)]
        return repr([(name, _describe(vars(value)[name], attributes, (*modules, value))) for name in used])
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
    if isinstance(value, CodeType):
        constants = _describe(value.co_consts, attributes)
        return repr((value.co_code, constants, value.co_names, value.co_varnames, value.co_argcount))
    if isinstance(value, tuple | list):
        return repr((_describe(type(value), []), [_describe(each, attributes) for each in value]))
    if isinstance(value, set | frozenset):
        return repr(sorted(_describe(each, attributes) for each in value))
    if isinstance(value, enum.EnumType):
        return repr(list(value.__members__.items()))
    if isinstance(value, type):
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        return repr((value.__module__, value.__qualname__, fields))
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in _LIBRARIES:
        return value.__qualname__ if value in _open_functions else function_fingerprint(value)
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return repr(type(value))  # no kernel can use it: an attribute has the name of this global
