"""Lift a step into a compiled loop over the lanes.

A kernel takes the addresses of the signals, its operands and the tables. An output that is NaN, or
whose step raised, marks its lane in row 0, and the kernel then returns nonzero. A strict kernel
first turns into NaN any infinite output whose inputs are all finite.
"""

from __future__ import annotations

import functools
import logging
import re
import threading
import warnings
from pathlib import Path
from typing import Any

from forebay.engine.cache import compiled
from forebay.engine.closure import jitted
from forebay.engine.fingerprint import fingerprint
from forebay.engine.graph import LANES
from forebay.engine.interpret import PARTIAL_UFUNCS, Interpreted
from forebay.engine.layout import Kernel

log = logging.getLogger("forebay")
_CAUSE = re.compile(r"^\s*((?:Unknown|Untyped|No implementation|Cannot|Can't|Invalid use|Use of unsupported).*)", re.M)
_lock = threading.Lock()
_lifted: dict[tuple[Any, ...], Any] = {}

_SOURCE = """\
from math import inf, nan
from numba import carray, cfunc
from numba.extending import register_jitable
from forebay.engine.native import advance, separate_arguments

@register_jitable(forceinline=True, error_model="numpy")
def guarded({names}):
    try:
        {attempt}
    except Exception:
        {failure}

@register_jitable(forceinline=True, error_model="numpy")
def loop(operands, lanes, {pointers}):
    separate_arguments()
    failed = False
    {body}
    return failed

@cfunc("i8(CPointer(f8), CPointer(i8), CPointer(f8))", cache=CACHE, error_model="numpy")
def entry(signals, operands, tables):
    lanes = operands[3 * {first_output} + 2]  # given a constant, LLVM would unroll the loop and not vectorize it
    if not loop(operands, lanes, {addresses}):
        return 0
    for i in range(3 * {first_output}, 3 * {operands}, 3):
        for j in range(operands[i + 1] * {LANES}):
            if signals[operands[i] + j] != signals[operands[i] + j]:
                signals[j % {LANES}] = 1.0
    return 1
"""


def numba_is_off() -> bool:
    from numba import config

    return bool(config.DISABLE_JIT)  # type: ignore[attr-defined]


def lift(kernel: Kernel) -> Any:
    """Something with the `address` of the kernel's code: compiled, or failing that, interpreted."""
    identity = fingerprint(kernel.step)
    key = (identity, *kernel[1:])
    with _lock:
        code = _lifted[key] if key in _lifted else _compile(kernel, identity)
        if identity is not None:
            _lifted[key] = code
    return code or Interpreted(kernel)  # made afresh, since Python sees more of a step than its fingerprint does


@functools.cache
def _strict_rules() -> str:
    return repr((Path(__file__).with_name("strict.py").read_bytes(), PARTIAL_UFUNCS))


@functools.cache
def _warn_once(step: str, reason: str) -> None:
    log.warning("%s cannot be compiled, so it runs in Python, far more slowly. Numba says: %s", step, reason)


def _compile(kernel: Kernel, identity: str | None) -> Any:
    """The kernel's machine code, or None if Numba refuses it."""

    def scope(tag: str) -> dict[str, Any]:
        if not kernel.strict:
            return {"step": jitted(kernel.step, tag, boundscheck=not kernel.block)}
        from forebay.engine.strict import worst

        return {"step": jitted(kernel.step, tag, boundscheck=True, strict=True), "worst": worst}

    if identity is not None and kernel.strict:
        identity += _strict_rules()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return compiled(_source(kernel), identity, scope)
    except Exception as error:  # Numba's failures have no common base
        message = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        reason = (_CAUSE.findall(message) or message.splitlines() or [type(error).__name__])[-1]  # the innermost
        _warn_once(kernel.step.__qualname__, reason.strip())
        return None


def _view(kind: str, i: int) -> str:
    rows, columns = f"operands[{3 * i + 1}]", f"operands[{3 * i + 2}]"
    shape = {"s": "lanes", "v": f"({rows}, {LANES})", "1": rows, "2": f"({rows}, {columns})"}[kind]
    return f"carray(p{i}, {shape})"


def _source(kernel: Kernel) -> str:
    kinds = dict(enumerate(kernel.arguments + kernel.outputs))
    outputs = range(len(kernel.arguments), len(kinds))
    body = [f"a{i} = {_view(kind, i)}" for i, kind in kinds.items() if kernel.block or kind != "s"]
    own = [{"s": f"p{i}[lane]", "v": f"a{i}[:, lane]"}.get(kinds[i], f"a{i}") for i in range(outputs[0])]
    finite = f"not ({' or '.join(f'worst({argument})' for argument in own) or False})"
    if kernel.block:
        if kernel.strict:  # the lanes that are not in use hold zeros, which it must not divide by
            body += [f"a{i} = a{i}[:, :lanes]" for i, kind in kinds.items() if kind == "v"]
        names = ", ".join(f"a{i}" for i in kinds)
        attempt, failure = f"step({names}); return False", "return True"
        rows = {i: f"for j in range(0, operands[{3 * i + 1}] * {LANES}, {LANES}):" for i in outputs}
        each = "    for lane in range(lanes): "
        body += [line for i in outputs for line in (rows[i], f"{each}p{i}[j + lane] = 0.0")]
        body += [f"if guarded({names}):", f"{each}p{outputs[0]}[lane] = nan"]
        for i in outputs if kernel.strict else ():
            body += [rows[i], each, f"        if abs(p{i}[j + lane]) == inf and {finite}: p{i}[j + lane] = nan"]
        body += [line for i in outputs for line in (rows[i], f"{each}failed |= p{i}[j + lane] != p{i}[j + lane]")]
    else:
        names, results = ", ".join(f"a{i}" for i in range(outputs[0])), ", ".join(f"y{i}" for i in outputs)
        attempt = f"{results} = step({names}); return {', '.join(f'y{i} * 1.0' for i in outputs)}"
        failure = "return " + ", ".join(["nan"] * len(outputs))
        body += ["for lane in range(lanes):", f"    {results} = guarded({', '.join(own)})"]
        body += [f"    if abs(y{i}) == inf and {finite}: y{i} = nan" for i in outputs if kernel.strict]
        body += [f"    p{i}[lane] = y{i}; failed |= y{i} != y{i}" for i in outputs]
    starts = [f"advance({'tables' if kind.isdigit() else 'signals'}, operands[{3 * i}])" for i, kind in kinds.items()]
    return _SOURCE.format(
        names=names,
        attempt=attempt,
        failure=failure,
        pointers=", ".join(f"p{i}" for i in kinds),
        body="\n    ".join(body),
        addresses=", ".join(starts),
        first_output=outputs[0],
        operands=len(kinds),
        LANES=LANES,
    )
