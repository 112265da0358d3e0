"""A step together with the functions and constants it uses: their fingerprint, and their compiled twin."""

from __future__ import annotations

import hashlib
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_UNDERSTOOD_BY_NUMBA = {"numpy", "numba", *sys.stdlib_module_names}


def _is_own(value: Any) -> bool:
    """Whether this is a function or module of the plugin's, and so has to be followed."""
    if isinstance(value, types.ModuleType):
        return value.__name__.partition(".")[0] not in _UNDERSTOOD_BY_NUMBA
    return (
        isinstance(value, types.FunctionType) and (value.__module__ or "").partition(".")[0] not in _UNDERSTOOD_BY_NUMBA
    )


def _plain(value: Any) -> Any:
    return value if isinstance(value, types.ModuleType) else getattr(value, "py_func", value)


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _names(function: Any) -> list[str]:
    return sorted({name for code in _codes(function.__code__) for name in code.co_names})


def _members(module: types.ModuleType, names: list[str]) -> dict[str, Any]:
    return {name: getattr(module, name) for name in names if hasattr(module, name)}


def fingerprint(function: Callable[..., Any]) -> str:
    """A hash that changes whenever the function would compute something else."""
    digest = hashlib.sha256()
    seen: set[Any] = set()

    def add(value: Any, names: list[str]) -> None:
        value = _plain(value)
        if isinstance(value, np.ndarray):
            digest.update(repr((value.dtype, value.shape)).encode() + value.tobytes())
        elif isinstance(value, tuple):
            for item in value:
                add(item, names)
        elif not _is_own(value):
            digest.update(f"{getattr(value, '__name__', None) or repr(value)};".encode())
        elif (value, *names) not in seen:
            seen.add((value, *names))
            if isinstance(value, types.ModuleType):
                add(tuple(_members(value, names).items()), names)
                return
            for code in _codes(value.__code__):
                plain = [c for c in code.co_consts if not isinstance(c, types.CodeType)]
                digest.update(code.co_code + repr((plain, code.co_names, code.co_argcount)).encode())
            used = _names(value)
            add(tuple((n, value.__globals__[n]) for n in used if n in value.__globals__), used)
            add((*(cell.cell_contents for cell in value.__closure__ or ()), value.__defaults__), used)

    add(function, [])
    return digest.hexdigest()


def jitted(function: Callable[..., Any], tag: str, boundscheck: bool) -> Any:
    """A Numba copy of a plain function, and of the plain functions that it calls."""
    import numba

    copies: dict[Any, Any] = {}

    def convert(value: Any, names: list[str]) -> Any:
        value = _plain(value)
        if not _is_own(value):
            return value
        if isinstance(value, types.ModuleType):
            if (key := (value, *names)) not in copies:
                copies[key] = types.ModuleType(value.__name__)
                vars(copies[key]).update({n: convert(v, names) for n, v in _members(value, names).items()})
            return copies[key]
        if value not in copies:
            used, scope = _names(value), {"__name__": __name__}
            cells = tuple(types.CellType(convert(cell.cell_contents, used)) for cell in value.__closure__ or ())
            twin = types.FunctionType(value.__code__, scope, value.__name__, value.__defaults__, cells)
            twin.__qualname__ = f"{value.__name__}_{tag}"  # cached libraries share one table of symbols
            copies[value] = numba.njit(  # type: ignore[call-overload]
                twin, error_model="numpy", forceinline=True, boundscheck=boundscheck, no_cpython_wrapper=True
            )
            scope |= {n: convert(value.__globals__[n], used) for n in used if n in value.__globals__}
        return copies[value]

    return convert(function, [])
