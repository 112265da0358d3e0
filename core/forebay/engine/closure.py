"""A step together with the functions and constants it uses, and their twins for compiling and interpreting."""

from __future__ import annotations

import sys
import types
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from forebay.engine.origin import package

LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}  # Numba understands these or refuses them


def is_own(value: Any) -> bool:
    """Whether this is a function or module of the plugin's, and so has to be followed."""
    if isinstance(value, types.ModuleType):
        return package(vars(value)) not in LIBRARIES
    return isinstance(value, types.FunctionType) and package(value.__globals__) not in LIBRARIES


def _is_vectorized(value: Any) -> bool:
    return type(value).__name__ == "DUFunc"  # by name, as importing Numba takes a while


def plain(value: Any) -> Any:
    """The Python function within a helper that `numba.njit` or `numba.vectorize` made; any other value as it is."""
    if _is_vectorized(value):
        return value._dispatcher.py_func
    return value.py_func if type(value).__name__ == "CPUDispatcher" else value


def signatures(value: Any) -> list[Any] | None:
    """The types that such a helper was declared with, which round its arguments and results."""
    if _is_vectorized(value):
        return [result.signature for result in value._dispatcher.overloads.values()] if value._frozen else None
    return None if plain(value) is value or value._can_compile else value.nopython_signatures


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes(constant)


def names_in(function: Any) -> list[str]:
    return sorted({name for code in codes(function.__code__) for name in code.co_names})


def members(module: types.ModuleType, names: list[str]) -> dict[str, Any]:
    return {name: getattr(module, name) for name in names if hasattr(module, name)}


def compiler_options(built: bool, pipeline: Any = None) -> dict[str, Any]:
    """For `numba.njit`. A function that is not `built` is only for the engine to inline."""
    from numba.core.compiler import Compiler

    from forebay.engine.unbuilt import unbuilt

    pipeline = pipeline or Compiler
    options = {"forceinline": True, "no_cpython_wrapper": not built, "no_cfunc_wrapper": not built}
    return options | {"pipeline_class": pipeline if built else unbuilt(pipeline), "error_model": "numpy"}


def jitted(function: Callable[..., Any], tag: str, boundscheck: bool, strict: bool = False, built: bool = False) -> Any:
    """A Numba copy of a function, and of the functions that it calls."""
    import numba

    copies: dict[Any, Any] = {}

    def settings(value: Any) -> dict[str, Any]:
        if not strict:
            return compiler_options(built) | {"boundscheck": boundscheck}
        from forebay.engine.strict import Strict, StrictOnNumbers

        pipeline = StrictOnNumbers if _is_vectorized(value) else Strict
        return compiler_options(built, pipeline) | {"boundscheck": boundscheck, "error_model": "python"}

    def convert(value: Any, names: list[str]) -> Any:
        if not is_own(source := plain(value)):
            return value
        if isinstance(value, types.ModuleType):
            if (key := (value, *names)) not in copies:
                copies[key] = types.ModuleType(value.__name__)
                vars(copies[key]).update({n: convert(v, names) for n, v in members(value, names).items()})
            return copies[key]
        if value not in copies:
            used, scope = names_in(source), {"__name__": __name__}
            cells = tuple(types.CellType(convert(cell.cell_contents, used)) for cell in source.__closure__ or ())
            twin = types.FunctionType(source.__code__, scope, source.__name__, source.__defaults__, cells)
            twin.__kwdefaults__ = source.__kwdefaults__
            twin.__qualname__ = f"{source.__name__}_{tag}"  # cached libraries share one table of symbols
            copies[value] = copy = numba.njit(twin, **settings(value))
            scope |= {n: convert(source.__globals__[n], used) for n in used if n in source.__globals__}
            if copy is not twin and (declared := signatures(value)):  # it is the twin when Numba is turned off
                for signature in declared:
                    copy.compile(signature)
                copy.disable_compile()
        return copies[value]

    return convert(function, [])


def with_strict_helpers(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function for Python to run: itself, or a copy if it calls helpers that Numba made, which hide errors."""
    copies: dict[Any, Any] = {}

    def convert(value: Any, names: list[str]) -> Any:
        if not is_own(plain(value)):
            return value
        if plain(value) is not value:
            return _strict_helper(value)
        is_module = isinstance(value, types.ModuleType)
        if (key := (value, *names) if is_module else value) in copies:
            return copies[key]
        copies[key] = value
        if is_module:
            if changed := changes(vars(value), names):
                copies[key] = types.ModuleType(value.__name__)
                vars(copies[key]).update(vars(value) | changed)
            return copies[key]
        used, cells = names_in(value), dict(zip(value.__code__.co_freevars, value.__closure__ or ()))
        filled = {name: cell.cell_contents for name, cell in cells.items() if cell != types.CellType()}
        in_scope, in_cells = changes(value.__globals__, used), changes(filled, [*used, *filled])
        if in_scope or in_cells:
            cells |= {name: types.CellType(helper) for name, helper in in_cells.items()}
            scope = value.__globals__ | in_scope
            copies[key] = types.FunctionType(value.__code__, scope, None, value.__defaults__, tuple(cells.values()))
            copies[key].__kwdefaults__ = value.__kwdefaults__
        return copies[key]

    def changes(scope: dict[str, Any], names: list[str]) -> dict[str, Any]:
        return {n: new for n in names if n in scope and (new := convert(scope[n], names)) is not scope[n]}

    return convert(function, [])


def _strict_helper(helper: Any) -> Callable[..., Any]:
    from numba.core.errors import NumbaError

    twin: Any = None

    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal twin
        try:
            twin = twin or jitted(helper, uuid.uuid4().hex, boundscheck=True, strict=True, built=True)
            return twin(*arguments, **keywords)
        except NumbaError:  # it needs options of its own, such as `forceobj`
            twin = helper
            return helper(*arguments, **keywords)

    if not _is_vectorized(helper):
        return call
    return lambda *arguments: np.vectorize(call)(*arguments)[()]
