"""The navigator's object graph as plain msgpack, valid only for the code that wrote it.

Unlike pickle, a snapshot cannot name a function to call. It holds containers, numbers, and the attributes of
the estimators' own classes, whose instances are made without running their constructors.
"""

import enum
import functools
import hashlib
import sys
import types
from collections import Counter, defaultdict, deque
from importlib import metadata
from pathlib import Path
from typing import Any

import msgpack
import numpy as np
from pydantic import BaseModel

import navfilter.navigator
from navfilter.dynamics.atmosphere import Atmosphere
from navfilter.dynamics.tides import packed_tides
from navfilter.earth.frames import Earth
from navfilter.earth.warning_log import WarningLog
from navfilter.gnss.combination import Combination, combination
from navfilter.stream.codec import unpack

_ALLOWED_MODULES = tuple(
    f"navfilter.{name}."
    for name in (
        *("navigator", "ekf", "ambiguity", "integrity", "frontend", "corrections", "gnss", "dynamics"),
        *("earth", "settings", "spacecraft", "stream.inputs", "stream.outputs", "stream.log"),
    )
)
_FUNCTIONS: dict[str, Any] = {"tides": packed_tides, "earth": Earth._sample}
_FUNCTIONS |= {kind.__name__: kind for kind in (list, dict, set, int, float, deque, Counter)}
_FUNCTION_NAMES = {id(function): name for name, function in _FUNCTIONS.items()}
_IMMUTABLE = {"tuple": tuple, "frozenset": frozenset}
_LIBRARIES = ("astropy-iers-data", "brahe", "filterpy", "numba", "numpy", "pyerfa", "scipy", "sidereon")
_MOST_CONTAINERS = 20_000_000
_LARGE_BYTES = 4096


class SnapshotError(Exception):
    """The graph holds something that is not allowed, or the snapshot is malformed."""


@functools.cache
def fingerprint() -> str:
    """Of all that the results depend on. Call it early: files may be upgraded under a running process."""
    root = Path(navfilter.navigator.__file__).parent
    digest = hashlib.sha256(repr([sys.version_info[:2], *map(metadata.version, _LIBRARIES)]).encode())
    for path in sorted(root.rglob("*.py")):
        digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def dump(root: object) -> bytes:
    return bytes(msgpack.packb(_Writer().node(root)))


def load(snapshot: bytes) -> Any:
    try:
        return _Reader().value(unpack(snapshot, _MOST_CONTAINERS))
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise SnapshotError(f"the snapshot is malformed ({type(error).__name__})") from None


@functools.cache
def _allowed_class(name: str) -> Any:
    """Nothing is imported: the navigator has loaded all that it uses."""
    module, _, short = name.partition(":")
    is_allowed = f"{module}.".startswith(_ALLOWED_MODULES) and module in sys.modules
    kind = vars(sys.modules[module]).get(short) if is_allowed else None
    if not isinstance(kind, type) or kind.__module__ != module:
        raise SnapshotError(f"a snapshot may not hold {name[:80]!r}")
    return kind


@functools.cache
def _class_name(kind: type) -> str:
    _allowed_class(name := f"{kind.__module__}:{kind.__qualname__}")
    return name


class _Writer:
    """A node is a scalar, or [tag, number, ...]. A second mention of an object is ["same", number]."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, object]] = {}  # holds the object, so that its id is not reused
        self._count = 0

    def node(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, float, str, bytes) or (kind is int and abs(value) < 2**63):
            return value
        if id(value) in self._seen:
            return ["same", self._seen[id(value)][0]]
        number = self._count = self._count + 1
        if not isinstance(value, tuple | frozenset | functools.partial | types.MethodType):
            self._seen[id(value)] = number, value  # these exist before their parts, so cycles may pass them
        tag, *parts = self._describe(value)
        self._seen[id(value)] = number, value
        return [tag, number, *parts]

    def _all(self, values: Any) -> list[Any]:
        return [self.node(value) for value in values]

    def _describe(self, value: Any) -> tuple[Any, ...]:
        kind: type = type(value)
        if kind in (list, tuple, set, frozenset):
            return kind.__name__, self._all(value)
        if kind in (dict, Counter, defaultdict):
            factory = self.node(getattr(value, "default_factory", None))
            return kind.__name__, factory, self._all(part for item in value.items() for part in item)
        if kind is deque:
            return "deque", value.maxlen, self._all(value)
        if kind is np.ndarray and value.dtype.kind in "biufcUV":
            return self._array(value)
        if isinstance(value, np.number | np.bool_):
            return "scalar", value.dtype.str, value.tobytes()
        if kind is int:
            return "int", hex(value)
        if kind is bytearray:
            return "bytearray", bytes(value)
        if kind in (range, slice):
            return kind.__name__, self._all((value.start, value.stop, value.step))
        if id(value) in _FUNCTION_NAMES:
            return "function", _FUNCTION_NAMES[id(value)]
        if kind is types.MethodType:
            return "method", self._all((value.__func__, value.__self__))
        if kind is functools.partial and not value.keywords:
            return "partial", self._all((value.func, *value.args))
        if isinstance(value, type):
            return "class", _class_name(value)
        if kind is Combination:  # compared by identity, so it must be the one that the process has
            return "combination", value.scheme, value.bands
        name = _class_name(kind)
        if isinstance(value, enum.Enum):
            return "enum", name, value.name
        if isinstance(value, BaseModel):
            return "settings", name, value.model_dump(mode="json")
        if isinstance(value, tuple):
            return "record", name, self._all(value)
        if isinstance(value, list | dict | set | deque) or not hasattr(value, "__dict__"):
            raise SnapshotError(f"{name} keeps its state outside its attributes")
        state = vars(value)
        if kind is Atmosphere:  # a constant that lives in a library; the reader makes it anew
            state = {key: each for key, each in state.items() if key != "_gps_epoch"}
        return "object", name, {key: self.node(each) for key, each in state.items()}

    def _array(self, array: Any) -> tuple[Any, ...]:
        """Keeps the layout, which sets the order of sums, and the memory that views share."""
        code = array.dtype.descr if array.dtype.names else array.dtype.str
        head, base = (code, array.shape, array.flags.writeable), array.base
        if type(base) is np.ndarray and base.flags.forc and array.size:
            return "view", *head, self.node(base), array.ctypes.data - base.ctypes.data, array.strides
        order = "F" if np.isfortran(array) else "C"
        if array.nbytes < _LARGE_BYTES:
            return "array", *head, order, array.tobytes(order)
        return "array", *head, order, array.ravel(order).view(np.uint8).data  # msgpack makes the one copy


class _Reader:
    def __init__(self) -> None:
        self._made: dict[int, Any] = {}

    def value(self, node: Any) -> Any:
        if node is None or type(node) in (bool, int, float, str, bytes):
            return node
        tag, number, *parts = node
        if tag != "same":
            self._made[number] = self._make(tag, number, parts)
        return self._made[number]

    def _all(self, nodes: list[Any]) -> list[Any]:
        return [self.value(node) for node in nodes]

    def _make(self, tag: Any, number: int, parts: list[Any]) -> Any:
        made: Any
        match tag, *parts:
            case "tuple" | "frozenset", items:
                return _IMMUTABLE[tag](self._all(items))
            case "record", name, items:
                return _allowed_class(name)._make(self._all(items))
            case "object", name, dict(state):
                kind = _allowed_class(name)
                made = Atmosphere(WarningLog()) if kind is Atmosphere else object.__new__(kind)
                self._made[number] = made
                vars(made).update({key: self.value(node) for key, node in state.items()})
            case "list", items:
                made = self._made[number] = []
                made += self._all(items)
            case "set", items:
                made = self._made[number] = set()
                made.update(self._all(items))
            case "deque", longest, items:
                made = self._made[number] = deque(maxlen=longest)
                made += self._all(items)
            case "dict" | "Counter" | "defaultdict", factory, items:
                made = defaultdict(self.value(factory)) if tag == "defaultdict" else _FUNCTIONS[tag]()
                self._made[number] = made
                flat = self._all(items)
                dict.update(made, zip(flat[::2], flat[1::2], strict=True))
            case "array", code, shape, writeable, order, bytes(content):
                made = np.frombuffer(content, _dtype(code)).reshape(shape, order=order).copy(order)
                made.flags.writeable = writeable
            case "view", code, shape, writeable, base, offset, strides:
                memory = self.value(base).ravel("K").view(np.uint8)
                if not memory.size or offset < 0:  # numpy checks the other bounds
                    raise ValueError
                made = np.ndarray(shape, _dtype(code), memory, offset, strides)
                made.flags.writeable = writeable and made.flags.writeable
            case "scalar", code, bytes(content):
                return np.frombuffer(content, _dtype(code))[0]
            case "int", text:
                return int(text, 16)
            case "bytearray", bytes(content):
                return bytearray(content)
            case "range" | "slice", items:
                return (range if tag == "range" else slice)(*self._all(items))
            case "function", name:
                return _FUNCTIONS[name]
            case "method", items:
                return types.MethodType(*self._all(items))
            case "partial", items:
                function, *arguments = self._all(items)
                return functools.partial(function, *arguments)
            case "class", name:
                return _allowed_class(name)
            case "combination", scheme, bands:
                return combination(scheme, tuple(bands))
            case "enum", name, member:
                return _allowed_class(name).__members__[member]
            case "settings", name, table:
                return _allowed_class(name).model_validate(table)
            case _:
                raise ValueError
        return made


def _dtype(code: Any) -> np.dtype[Any]:
    if type(code) in (list, tuple):
        return np.dtype([(name, _dtype(field)) for name, field in code])
    if not (type(code) is str and code[1] in "biufcU" and code[2:].isdecimal()):
        raise ValueError  # an array of objects would be raw pointers
    return np.dtype(code)
