"""Fuse a program's neighbouring scalar steps into one loop, with its constants written in.

That takes a compilation for each program, which only one that runs for long repays. The arithmetic is the same, and
so is every result. Fused code says only that a lane failed, so that block is run again without it.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import itertools
import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from forebay.engine.cache import Code, compiled, is_kept, key_of
from forebay.engine.graph import LANES
from forebay.engine.layout import Instruction, Layout
from forebay.engine.loops import EACH_LANE

MOST_STEPS = 12  # in one loop; more would not fit the registers
WIDTH = 8  # lanes at a time
MOST_INSTRUCTIONS = 1500  # past this the code would not stay in the processor's cache
PATIENCE = 0.003  # seconds of running for each instruction, which is about what fusing it takes

_GROUP = """
define i64 @group{n}(double* noalias %signals, i64* %count, double* %tables) {{
  %used = load i64, i64* %count
  %failed = call i1 @loop{n}(double* %signals, i64 %used)
  %result = zext i1 %failed to i64
  ret i64 %result
}}

define i1 @loop{n}(double* %signals, i64 %used) {{
whole_vectors:
  %past = add i64 %used, {spare}
  %lanes = and i64 %past, -{width}
  br label %start
{body}
}}
!{n} = distinct !{{!{n}, !{{!"llvm.loop.unroll.disable"}}, !{{!"llvm.loop.vectorize.width", i32 {width}}}}}
"""


class _Call(NamedTuple):
    key: str  # of the kernel
    operands: tuple[int, ...]
    known: tuple[bytes | None, ...]  # for each operand, its numbers if they never change


class Fusion:
    """What equal programs share, as the members of an ensemble do."""

    def __init__(self, groups: tuple[range, ...], calls: tuple[_Call, ...], lanes: tuple[bytes, ...]) -> None:
        self.groups, self._calls, self._lanes = groups, calls, lanes
        self._identity = repr((groups, calls))
        self._patience = 0.0 if is_kept(key_of(self._identity)) else PATIENCE * len(calls)
        self._runs = self._failures = 0
        self._addresses: list[int] = []
        self._begun = threading.Lock()

    def count(self, seconds: float, failed: bool) -> None:
        self._patience -= seconds
        self._runs += 1
        self._failures += failed

    def addresses(self) -> list[int]:
        """Of each group's code; none while it would not pay."""
        if self._patience > 0 or 8 * self._failures > self._runs:
            return []
        if self._begun.acquire(blocking=False):  # other threads go on without it meanwhile
            with contextlib.suppress(RuntimeError):  # LLVM's refusal costs only speed
                table = compiled(self._identity, self._code).address
                self._addresses = list((ctypes.c_int64 * len(self.groups)).from_address(table))
        return self._addresses

    def _code(self, key: str) -> Code:
        from forebay.engine import machine

        calls, kind = iter(self._calls), "i64 (double*, i64*, double*)*"
        source = list({f"declare i1 @lane_{call.key}({'double*, ' * len(call.known)}i64*)" for call in self._calls})
        source += [_group(n, [next(calls) for _ in group]) for n, group in enumerate(self.groups)]
        table = ", ".join(f"{kind} @group{n}" for n in range(len(self.groups)))
        source.append(f"@entry_{key} = constant [{len(self.groups)} x {kind}] [{table}]")
        module = machine.optimize(machine.linked(["\n".join(source), *self._lanes]), f"entry_{key}")
        return Code(machine.assemble(module), machine.needs_numba(module))


_shared = functools.lru_cache(256)(Fusion)


def fusion_of(layout: Layout, tables: np.ndarray, code: Mapping[Any, Any]) -> Fusion | None:
    """`code` is the compiled kernels."""
    steps = layout.instructions
    if len(steps) - layout.setup > MOST_INSTRUCTIONS:
        return None
    groups: list[range] = []
    for fusable, run in itertools.groupby(range(layout.setup, len(steps)), lambda i: bool(code[steps[i].kernel].lane)):
        if fusable and len(places := list(run)) > 1:
            parts = np.array_split(places, math.ceil(len(places) / MOST_STEPS))
            groups += [range(part[0], part[-1] + 1) for part in parts]

    def call(step: Instruction) -> _Call:
        kinds = step.kernel.arguments + step.kernel.outputs
        operands = layout.operands[step.operands : step.operands + 3 * len(kinds)]
        known: list[bytes | None] = []
        for kind, offset, rows, columns in zip(kinds, operands[::3], operands[1::3], operands[2::3]):
            if kind.isdigit():
                known.append(tables[offset : offset + (rows if kind == "1" else rows * columns)].tobytes())
            else:
                value = layout.constants.get(offset // LANES)
                known.append(None if value is None else np.float64(value).tobytes())
        return _Call(code[step.kernel].key, tuple(operands), tuple(known))

    fused = [steps[i] for group in groups for i in group]
    lanes = dict.fromkeys(code[step.kernel].lane for step in fused)
    return _shared(tuple(groups), tuple(map(call, fused)), tuple(lanes)) if groups else None


def _group(n: int, calls: list[_Call]) -> str:
    constants: list[str] = []

    def constant(kind: str, items: list[str]) -> str:
        name, array = f"@known{n}_{len(constants)}", f"[{len(items)} x {kind}]"
        constants.append(f"{name} = private constant {array} [{', '.join(f'{kind} {item}' for item in items)}]")
        return f"{kind}* bitcast ({array}* {name} to {kind}*)"

    work = ["%row = getelementptr inbounds double, double* %signals, i64 %lane", "%nan0 = or i1 false, false"]
    for k, call in enumerate(calls):
        arguments = []
        for i, numbers in enumerate(call.known):
            if numbers is None:
                work.append(f"%p{k}_{i} = getelementptr inbounds double, double* %row, i64 {call.operands[3 * i]}")
                arguments.append(f"double* %p{k}_{i}")
            else:
                arguments.append(constant("double", [f"0x{bits:016X}" for bits in np.frombuffer(numbers, np.uint64)]))
        arguments.append(constant("i64", list(map(str, call.operands))))
        work.append(f"%own{k} = call i1 @lane_{call.key}({', '.join(arguments)})")
        work.append(f"%nan{k + 1} = or i1 %nan{k}, %own{k}")
    work += ["%in_use = icmp slt i64 %lane, %used", f"%here = and i1 %nan{len(calls)}, %in_use"]
    body = EACH_LANE.format(work="\n".join(work), hints=f", !llvm.loop !{n}")
    return "\n".join([*constants, _GROUP.format(n=n, body=body, width=WIDTH, spare=WIDTH - 1)])
