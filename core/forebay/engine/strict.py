"""Compile a plugin's function so that it raises where Python would.

Numba's `error_model="python"` covers only the division of one number by another. A pass over its
intermediate code adds the rest: powers, roots, logarithms, whole numbers made of infinity, and unassigned locals.
"""

from __future__ import annotations

import math
import operator
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import ir, ir_utils
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import overload, register_jitable

from forebay.engine.closure import compiler_options
from forebay.engine.interpret import PARTIAL_UFUNCS
from forebay.engine.layout import Kernel

FINITE, INFINITE, NAN = range(3)
_INLINED: dict[str, Any] = {"jit_options": {"forceinline": True}, "strict": False}  # lambdas carry no annotations
_POWERS = (operator.pow, operator.ipow)
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, operator.itruediv, operator.ifloordiv, operator.imod)
_ROUNDINGS = (int, round, math.floor, math.ceil, math.trunc)
_PARTIAL = (pow, operator.pow, *filter(callable, vars(math).values()), *(getattr(np, name) for name in PARTIAL_UFUNCS))


def worst(value: Any) -> Any:
    """FINITE, INFINITE or NAN, for a number or for the worst in an array. For compiled code only."""


@overload(worst, **_INLINED)
def _worst(value: Any) -> Any:
    def of_array(value: Any) -> Any:
        found = FINITE
        for item in value.flat:
            found = max(found, worst(item))
        return found

    if isinstance(value, types.Array):
        return of_array
    if isinstance(value, types.Float):
        return lambda value: np.int64(not abs(value) < math.inf) + np.int64(value != value)
    return lambda value: np.int64(FINITE)


@register_jitable(forceinline=True)
def _no_worse(result: Any, given: int) -> None:
    if worst(result) > given:
        raise ValueError("math domain or range error")


def _divided(result: Any, given: Any) -> Any:
    """Arrays divide by NumPy's rules in either error model."""


@overload(_divided, **_INLINED)
def _divided_arrays(result: Any, given: Any) -> Any:
    if isinstance(result, types.Array):
        return lambda result, given: _no_worse(result, given)
    return lambda result, given: None


def _rounded(result: Any, given: Any) -> Any:
    """No whole number stands for infinity or NaN."""


@overload(_rounded, **_INLINED)
def _rounded_whole(result: Any, given: Any) -> Any:
    def check(result: Any, given: Any) -> Any:
        if given != FINITE:
            raise ValueError("cannot convert infinity or NaN to integer")

    return check if isinstance(result, types.Integer) else lambda result, given: None


@register_jitable(forceinline=True)
def _assigned(flag: bool) -> None:
    if not flag:
        raise UnboundLocalError("a local variable was read before it was assigned")


def _put(block: Any, value: Any, target: Any = None) -> Any:
    target = target or ir.Var(block.scope, ir_utils.mk_unique_var("$strict"), block.loc)
    block.body.append(ir.Assign(value, target, block.loc))
    return target


def _call(block: Any, function: Any, *arguments: Any) -> Any:
    callee = _put(block, ir.Global(function.__name__, function, block.loc))
    return _put(block, ir.Expr.call(callee, list(arguments), (), block.loc))


def _named(code: Any, variable: Any) -> Any:
    """The global, or the member of a module, that a variable stands for."""
    found = ir_utils.guard(ir_utils.get_definition, code, variable)
    if isinstance(found, ir.Expr) and found.op == "getattr":
        module = _named(code, found.value)
        return getattr(module, found.attr, None) if isinstance(module, ModuleType) else None
    return found.value if isinstance(found, ir.Global | ir.FreeVar) else None


def _check_for(code: Any, statement: Any) -> tuple[Any, list[Any]]:
    """The check that a statement's result needs, if any, and its operands."""
    value = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop") and value.fn in _POWERS + _DIVISIONS:
        return _no_worse if value.fn in _POWERS else _divided, [value.lhs, value.rhs]
    if isinstance(value, ir.Expr) and value.op == "call" and value.args:
        callee = _named(code, value.func)
        for check, functions in ((_rounded, _ROUNDINGS), (_no_worse, _PARTIAL)):
            if any(callee is function for function in functions):
                return check, value.args
    return None, []


def _guard_arithmetic(code: Any) -> None:
    for block in code.blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            check, operands = _check_for(code, statement)
            levels = [_call(block, worst, operand) for operand in operands]  # first, as `/=` overwrites one
            block.body.append(statement)
            if check:
                _call(block, check, statement.target, _call(block, max, *levels) if levels[1:] else levels[0])


def _reads(statement: Any) -> set[str]:
    source = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(source, ir.Var):
        return {source.name}
    return {variable.name for variable in source.list_vars()} if isinstance(source, ir.Inst) else set()


def _doubtful(blocks: dict[int, Any]) -> set[str]:
    """The variables that some path reads before it assigns them."""
    graph = compute_cfg_from_blocks(blocks)
    wanted: dict[int, set[str]] = {label: set() for label in blocks}
    pending = set(blocks)
    while pending:
        label = pending.pop()
        names = {name for following, _ in graph.successors(label) for name in wanted[following]}
        for statement in reversed(blocks[label].body):
            if isinstance(statement, ir.Assign):
                names.discard(statement.target.name)
            names |= _reads(statement)
        if names != wanted[label]:
            wanted[label] = names
            pending |= {earlier for earlier, _ in graph.predecessors(label)}
    return wanted[min(blocks)]


def _guard_locals(code: Any) -> None:
    first = code.blocks[min(code.blocks)]
    flags = {name: first.scope.redefine("assigned", first.loc) for name in sorted(_doubtful(code.blocks))}
    for block in code.blocks.values():
        statements, block.body = block.body, []
        for flag in flags.values() if block is first else ():
            _put(block, ir.Const(False, block.loc), flag)
        for statement in statements:
            for name in sorted(_reads(statement) & flags.keys()):
                _call(block, _assigned, flags[name])
            block.body.append(statement)
            if isinstance(statement, ir.Assign) and statement.target.name in flags:
                _put(block, ir.Const(True, block.loc), flags[statement.target.name])


@register_pass(mutates_CFG=False, analysis_only=False)
class _Guards(FunctionPass):
    _name = "forebay_guards"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for guard in (_guard_locals, _guard_arithmetic):
            guard(state.func_ir)
            state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


class Strict(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Guards, InlineClosureLikes)
        passes.finalize()
        return [passes]


class StrictOnNumbers(Strict):
    """For the function within a `numba.vectorize` helper, whose own loop would swallow what it raises."""

    def define_pipelines(self) -> list[Any]:
        if not all(isinstance(kind, types.Number | types.Boolean) for kind in self.state.args):
            raise TypingError("Cannot check a vectorized helper that is given an array. Call it on one number.")
        return super().define_pipelines()


def without_infinities(step: Any, kernel: Kernel, tag: str, built: bool) -> Any:
    """The compiled step, but giving NaN for an infinite output whose inputs are all finite."""
    kinds, count = dict(enumerate(kernel.arguments + kernel.outputs)), len(kernel.arguments)
    outputs = range(count, len(kinds))
    names = ", ".join(f"a{i}" for i in (kinds if kernel.block else range(count)))
    lane = {"s": "[lane]", "v": "[:, lane]"} if kernel.block else {}
    inputs = [f"worst(a{i}{lane.get(kinds[i], '')})" for i in range(count)]
    finite = f"not ({' or '.join(inputs) or False})"
    if kernel.block:
        # The lanes that are not in use hold zeros, which it must not divide by. The last argument says how many are.
        body = [f"a{i} = a{i}[:, :lanes]" for i, kind in kinds.items() if kind == "v"] + [f"step({names})"]
        for i in outputs:
            item = f"a{i}[row, lane]" if kinds[i] == "v" else f"a{i}[lane]"
            body += [f"for row in range({f'len(a{i})' if kinds[i] == 'v' else 1}):", " for lane in range(lanes):"]
            body.append(f"  if abs({item}) == inf and {finite}: {item} = nan")
        names += ", lanes"
    else:
        body = [f"{', '.join(f'y{i}' for i in outputs)} = step({names})"]
        body += [f"z{i} = nan if abs(y{i} * 1.0) == inf and {finite} else y{i} * 1.0" for i in outputs]
        body.append(f"return {', '.join(f'z{i}' for i in outputs)}")
    scope = {"__name__": __name__, "step": step, "worst": worst, "inf": math.inf, "nan": math.nan}
    exec("\n ".join([f"def checked_{tag}({names}):", *body]), scope)
    return numba.njit(scope[f"checked_{tag}"], **compiler_options(built))
