"""A hash of a step and all that it uses, under which its machine code can be kept."""

from __future__ import annotations

import enum
import hashlib
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from forebay.engine.closure import LIBRARIES, codes, is_own, members, names_in, plain, signatures

_BY_REPR = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__annotations__"}


class _UnknownError(Exception):
    """A value could change without the hash changing."""


def fingerprint(function: Callable[..., Any]) -> str | None:
    """A hash that changes whenever the function would compute something else; None if that cannot be promised."""
    digest = _Digest()
    try:
        digest.add(function, [], copied=True)
    except (_UnknownError, RecursionError, ValueError):  # an empty cell raises ValueError
        return None
    return digest.hash.hexdigest()


def _library_name(value: Any) -> str | None:
    """The name under which a library offers this very function or class."""
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    name = getattr(value, "__name__", None)
    if not (isinstance(module, str) and isinstance(name, str)):
        return None
    trusted = module.partition(".")[0] in LIBRARIES
    return f"{module}.{name}" if trusted and getattr(sys.modules.get(module), name, None) is value else None


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._seen: dict[Any, int] = {}

    def _write(self, *parts: Any) -> None:
        self.hash.update(repr(parts).encode())

    def _each(self, label: Any, values: Any, names: list[str]) -> None:
        self._write(label, len(values))
        for value in values:
            self.add(value, names)

    def _named(self, values: dict[str, Any], names: list[str]) -> None:
        self._write(*values)
        for value in values.values():
            self.add(value, names, copied=True)

    def _is_new(self, *key: Any) -> bool:
        new = key not in self._seen
        self._write(self._seen.setdefault(key, len(self._seen)))
        return new

    def add(self, value: Any, names: list[str], copied: bool = False) -> None:
        """`names` are those that the code uses. `copied` says that the compiled twin gets its own copy of the value."""
        kind = type(value)
        if kind in _BY_REPR or isinstance(value, np.dtype) or kind.__module__ == "numba.core.types.scalars":
            self._write(value)
        elif isinstance(value, enum.Enum):
            self._each(value.name, (kind, value.value), names)
        elif (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            self._write(kind, value.dtype, value.shape, value.strides)
            self.hash.update(value.tobytes())
        elif isinstance(value, tuple) or kind is list:
            self._each("sequence", (kind, *value), names)
        elif kind in (set, frozenset):
            self._each(kind, sorted(value, key=repr), names)
        elif kind is dict:
            self._each(kind, value.items(), names)
        elif kind in (staticmethod, classmethod):
            self._each(kind, [value.__func__], names)
        elif isinstance(value, types.ModuleType):
            self._module(value, names, copied)
        elif name := _library_name(value):
            self._write("library", name)
        elif isinstance(value, type):
            self._class(value, names)
        elif is_own(plain(value)) and (copied or plain(value) is value):  # else it may hold code from before an edit
            self._write(kind, signatures(value))
            self._function(plain(value))
        else:
            raise _UnknownError

    def _module(self, module: types.ModuleType, names: list[str], copied: bool) -> None:
        if not is_own(module):
            found = {name: vars(module).get(name) for name in names}
            constants = {name: v for name, v in found.items() if isinstance(v, int | float | tuple | np.ndarray)}
            self._each(module.__name__, constants.items(), names)
        elif not copied:
            raise _UnknownError
        elif self._is_new(module, *names):
            self._named(members(module, names), names)

    def _class(self, cls: Any, names: list[str]) -> None:
        if not self._is_new(cls):
            return
        if issubclass(cls, enum.Enum):
            values = [(name, member.value) for name, member in cls.__members__.items()]
            self._each((cls.__name__, issubclass(cls, int), issubclass(cls, enum.Flag)), values, names)
        elif issubclass(cls, tuple) and hasattr(cls, "_fields"):
            self._each(cls.__name__, (cls._fields, cls.__new__.__defaults__), names)
        elif type(cls) is type and "__module__" in vars(cls):
            own = [item for item in vars(cls).items() if item[0] not in _BOOKKEEPING]
            self._each(cls.__name__, (cls.__bases__, *own), names)
        else:
            raise _UnknownError

    def _function(self, function: Any) -> None:
        if not self._is_new(function):
            return
        for code in codes(function.__code__):
            self._write(code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, code.co_freevars)
            self._write(code.co_argcount, code.co_kwonlyargcount, code.co_flags)
            self._write(*("code" if isinstance(c, types.CodeType) else (c,) for c in code.co_consts))
        used = names_in(function)
        self._named({name: function.__globals__[name] for name in used if name in function.__globals__}, used)
        cells = zip(function.__code__.co_freevars, function.__closure__ or ())
        self._named({name: cell.cell_contents for name, cell in cells}, used)
        self.add((function.__defaults__, function.__kwdefaults__), used)
