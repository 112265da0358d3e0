"""Lift a step into a compiled loop over the lanes.

A kernel takes the addresses of the signals, its operands and the tables. It gives NaN in a lane whose step raised,
and returns nonzero if any output is NaN. A strict kernel first turns into NaN any infinite output whose inputs are
all finite.
"""

from __future__ import annotations

import functools
import logging
import os
import re
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

from forebay.engine.cache import Code, announce, compiled
from forebay.engine.closure import jitted
from forebay.engine.fingerprint import fingerprint
from forebay.engine.interpret import PARTIAL_UFUNCS, Interpreted
from forebay.engine.layout import Kernel
from forebay.engine.loops import over_lanes

log = logging.getLogger("forebay")
_CAUSE = re.compile(r"^\s*((?:Unknown|Untyped|No implementation|Cannot|Can't|Invalid use|Use of unsupported).*)", re.M)
_lock = threading.Lock()
_lifted: dict[tuple[Any, ...], Any] = {}


def numba_is_off() -> bool:
    if "numba" in sys.modules or "NUMBA_DISABLE_JIT" in os.environ or Path(".numba_config.yaml").exists():
        from numba import config

        return bool(config.DISABLE_JIT)  # type: ignore[attr-defined]
    return False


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
    if identity is not None:
        identity += repr(kernel[1:]) + (_strict_rules() if kernel.strict else "")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return compiled(identity, functools.partial(_code, kernel))
    except Exception as error:  # Numba's failures have no common base
        message = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        reason = (_CAUSE.findall(message) or message.splitlines() or [type(error).__name__])[-1]  # the innermost
        _warn_once(kernel.step.__qualname__, reason.strip())
        return None


def _wrapped(kernel: Kernel, key: str, built: bool) -> Any:
    from forebay.engine.native import wrap_step

    trusted = kernel.block or kernel.step.__module__ == "forebay.engine.lookup"  # checks keep these from vectorizing
    step = jitted(kernel.step, f"{key}_{built:d}", kernel.strict or not trusted, kernel.strict, built)
    if kernel.strict:
        from forebay.engine.strict import without_infinities

        step = without_infinities(step, kernel, f"{key}_{built:d}", built)
    return wrap_step(step, f"lane_{key}", kernel)


def _code(kernel: Kernel, key: str) -> Code:
    from forebay.engine import machine

    announce()
    try:
        wrapped = _wrapped(kernel, key, built=False)
    except Exception:  # it prints, say, or passes a function as a value
        wrapped = _wrapped(kernel, key, built=True)
    module = machine.optimize(machine.linked([over_lanes(kernel, key), *wrapped.parts]), f"entry_{key}")
    fusable = not (kernel.block or kernel.strict or "v" in kernel.arguments) and machine.is_plain_arithmetic(module)
    lane = machine.optimize(machine.linked(wrapped.parts), f"lane_{key}", level=1).as_bitcode() if fusable else b""
    return Code(machine.assemble(module), machine.needs_numba(module), lane, wrapped.lasting)
