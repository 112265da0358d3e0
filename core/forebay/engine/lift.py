"""Lift a step into a compiled loop over the lanes.

A kernel takes the addresses of the signals, its operands and the tables. An output that is NaN, or
whose step raised, marks its lane in row 0, and the kernel then returns nonzero.
"""

from __future__ import annotations

import logging
import re
import threading
import warnings
from typing import Any

from forebay.engine.cache import compiled
from forebay.engine.closure import fingerprint, jitted
from forebay.engine.graph import LANES
from forebay.engine.interpret import Interpreted
from forebay.engine.layout import Kernel

log = logging.getLogger("forebay")
_CAUSE = re.compile(r"^\s*((?:Unknown|Untyped|No implementation|Cannot|Can't|Invalid use|Use of unsupported).*)", re.M)
_lock = threading.Lock()
_lifted: dict[tuple[Any, ...], Any] = {}

_SOURCE = """\
from math import nan
from numba import carray, cfunc
from numba.extending import register_jitable
from forebay.engine.native import advance, scratch, store_row

@register_jitable(forceinline=True, error_model="numpy")
def guarded({names}):
    try:
        {attempt}
    except Exception:
        {failure}

@cfunc("i8(CPointer(f8), CPointer(i8), CPointer(f8))", cache=CACHE, error_model="numpy")
def entry(signals, operands, tables):
    lanes = operands[{lanes}]  # those in use. Given a constant, LLVM would unroll the loop and not vectorize it
    failed = False
    {body}
    return failed
"""


def lift(kernel: Kernel) -> Any:
    """Something with the `address` of the kernel's code: compiled, or failing that, interpreted."""
    identity = fingerprint(kernel.step)
    key = (identity, *kernel[1:])
    with _lock:
        if key not in _lifted:
            _lifted[key] = _compile(kernel, identity)
        return _lifted[key]


def _compile(kernel: Kernel, identity: str) -> Any:
    def scope(tag: str) -> dict[str, Any]:
        return {"step": jitted(kernel.step, tag, boundscheck=not kernel.block)}

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return compiled(_source(kernel), identity, scope)
    except Exception as error:  # Numba's failures have no common base
        message = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        reason = (_CAUSE.findall(message) or message.splitlines() or [type(error).__name__])[-1]  # the innermost
        log.warning(
            "%s cannot be compiled, so it runs in Python, far more slowly. Numba says: %s",
            kernel.step.__qualname__,
            reason.strip(),
        )
        return Interpreted(kernel)


def _view(kind: str, start: str, i: int) -> str:
    rows, columns = f"operands[{3 * i + 1}]", f"operands[{3 * i + 2}]"
    shape = {"s": "lanes", "v": f"({rows}, {LANES})", "1": rows, "2": f"({rows}, {columns})"}[kind]
    return f"carray({start}, {shape})"


def _source(kernel: Kernel) -> str:
    body, arguments, stores = [], [], []
    for i, kind in enumerate(kernel.arguments):
        start = f"advance({'tables' if kind.isdigit() else 'signals'}, operands[{3 * i}])"
        own = "" if kernel.block else {"s": "[lane]", "v": "[:, lane]"}.get(kind, "")
        body.append(f"a{i} = {start if own == '[lane]' else _view(kind, start, i)}")
        arguments.append(f"a{i}{own}")
    outputs = dict(enumerate(kernel.outputs, len(kernel.arguments)))
    for i, kind in outputs.items():
        size = f"operands[{3 * i + 1}] * {LANES}" if kind == "v" else LANES
        body.append(f"out{i} = scratch({size})")
        if kernel.block:
            body.append(f"for j in range({size}): out{i}[j] = 0.0")
            arguments.append(_view(kind, f"out{i}", i))
        store = f"store_row(advance(out{i}, j), advance(signals, operands[{3 * i}] + j), signals, lanes)"
        stores.append(f"for j in range(0, {size}, {LANES}): failed |= {store}")
    names = ", ".join(f"x{i}" for i in range(len(arguments)))
    call = f"guarded({', '.join(arguments)})"
    if kernel.block:
        attempt, failure = f"step({names}); return False", "return True"
        body += [f"if {call}:", f"    for j in range(lanes): out{min(outputs)}[j] = nan"]
    else:
        results = ", ".join(f"y{i}" for i in outputs)
        attempt = f"{results} = step({names}); return {', '.join(f'y{i} * 1.0' for i in outputs)}"
        failure = "return " + ", ".join(["nan"] * len(outputs))
        body.append(f"for lane in range(lanes): {', '.join(f'out{i}[lane]' for i in outputs)} = {call}")
    lanes = 3 * min(outputs) + 2
    return _SOURCE.format(names=names, attempt=attempt, failure=failure, lanes=lanes, body="\n    ".join(body + stores))
