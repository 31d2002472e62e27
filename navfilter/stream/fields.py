"""Turns message dataclasses into plain msgpack values and back, guided by their type hints."""

import array
import dataclasses
import functools
import types
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np

from navfilter._arrays import Floats, Integers


class Converter(NamedTuple):
    """`unpack` checks what it is given, and raises one of UNPACK_ERRORS."""

    pack: Callable[[Any], Any]
    unpack: Callable[[Any], Any]


UNPACK_ERRORS = (TypeError, ValueError, OverflowError)
_ARRAY_CODES = {Floats: "d", Integers: "q"}


@functools.cache
def converter(hint: Any) -> Converter:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _ARRAY_CODES:
        return _array(_ARRAY_CODES[hint])
    if hint is float:
        # Many msgpack libraries write a whole float as an integer.
        return Converter(float, lambda value: value if type(value) is float else float(_expect(int, value)))
    if hint in (bool, int, str, bytes):
        return Converter(hint, functools.partial(_expect, hint))
    if dataclasses.is_dataclass(hint):
        return _record(hint)
    if origin is Literal:
        return _choice(arguments)
    if origin in (Union, types.UnionType) and arguments[1:] == (types.NoneType,):
        return _optional(converter(arguments[0]))
    if origin is tuple and arguments[1:] == (Ellipsis,):
        return _sequence(arguments[0])
    if origin is dict and arguments[0] is str:
        return _mapping(converter(arguments[1]))
    raise TypeError(f"the stream has no encoding for {hint}")


def _expect(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}, not {type(value).__name__}")
    return value


def _array(code: str) -> Converter:
    dtype = np.dtype(np.float64 if code == "d" else np.int64)

    def pack(value: Any) -> Any:
        numbers = np.asarray(value, dtype)
        if numbers.ndim == 1:
            return numbers.tolist()
        return {"shape": numbers.shape, "values": numbers.ravel().tolist()}

    def unpack(value: Any) -> Any:
        if type(value) is not list:
            if type(value) is not dict:
                _expect(list, value)
            shape = [_expect(int, size) for size in _expect(list, value.get("shape"))]
            if not 1 <= len(shape) <= 4 or min(shape) < 0:
                raise ValueError("a shape has one to four sizes, none negative")
            return unpack(_expect(list, value.get("values"))).reshape(shape)
        # Unlike numpy, `array` refuses text, nil and nested lists.
        return np.frombuffer(array.array(code, value), dtype)

    return Converter(pack, unpack)


def _choice(choices: tuple[str, ...]) -> Converter:
    def unpack(value: Any) -> Any:
        if value not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}")
        return value

    return Converter(str, unpack)


def _optional(inner: Converter) -> Converter:
    return Converter(
        lambda value: None if value is None else inner.pack(value),
        lambda value: None if value is None else inner.unpack(value),
    )


def _sequence(hint: Any) -> Converter:
    item, only = converter(hint), {hint}

    def unpack(values: Any) -> tuple[Any, ...]:
        if only.issuperset(map(type, _expect(list, values))):
            return tuple(values)
        return tuple(map(item.unpack, values))

    return Converter(lambda values: list(map(item.pack, values)), unpack)


def _mapping(item: Converter) -> Converter:
    return Converter(
        lambda values: {key: item.pack(value) for key, value in values.items()},
        lambda values: {_expect(str, key): item.unpack(v) for key, v in _expect(dict, values).items()},
    )


def _record(kind: Any) -> Converter:
    hints = get_type_hints(kind)
    names = [field.name for field in dataclasses.fields(kind)]
    packers = [(name, converter(hints[name]).pack) for name in names]
    unpackers = [(name, hints[name], converter(hints[name]).unpack) for name in names]

    def pack(record: Any) -> dict[str, Any]:
        return {name: pack_field(getattr(record, name)) for name, pack_field in packers}

    def unpack(values: Any) -> Any:
        _expect(dict, values)
        known = {}
        try:
            for name, hint, unpack_field in unpackers:
                if name in values:
                    value = values[name]
                    known[name] = value if type(value) is hint else unpack_field(value)
        except UNPACK_ERRORS as error:
            raise ValueError(f"{name}: {error}") from None
        return kind(**known)  # names any field that is missing and has no default

    return Converter(pack, unpack)
