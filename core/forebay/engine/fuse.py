"""Fuse a program's neighbouring scalar steps into one loop, with its constants written in.

That takes a compilation for each program, which only one that runs for long repays. The arithmetic is the same, and
so is every result. Fused code only raises an alarm, by a NaN in a row after the layout's own, in a lane where the sum
of its results is not a number. That block is then run again without it.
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
from forebay.engine.loops import ALIGNED

MOST_STEPS = 12  # in one loop; more would not fit the registers
WIDTH = 8  # lanes at a time
MOST_INSTRUCTIONS = 1500  # past this the code would not stay in the processor's cache
PATIENCE = 0.003  # seconds of running for each instruction, which is about what fusing it takes

_GROUP = """
define i64 @group{n}(double* noalias align 64 dereferenceable({size}) %signals, i64* %count, double* %tables)
{ALIGNED} {{
start:
  {locals}
  %used = load i64, i64* %count
  %past = add i64 %used, {spare}
  %whole = and i64 %past, -{width}
  %lanes = call i64 @llvm.umin.i64(i64 %whole, i64 {LANES})
  br label %each
each:
  %lane = phi i64 [0, %start], [%next, %each]
  %row = getelementptr inbounds double, double* %signals, i64 %lane
  {work}
  %square = fmul double {total}, {total}
  %alarm = getelementptr inbounds double, double* %row, i64 {alarms}
  %before = load double, double* %alarm
  %after = fadd double %before, %square
  store double %after, double* %alarm
  %next = add nuw nsw i64 %lane, 1
  %more = icmp ult i64 %next, %lanes
  br i1 %more, label %each, label %done, !llvm.loop !{n}
done:
  ret i64 0
}}
!{n} = distinct !{{!{n}, !{{!"llvm.loop.unroll.disable"}}, !{{!"llvm.loop.vectorize.width", i32 {width}}}}}
"""


class _Call(NamedTuple):
    key: str  # of the kernel
    operands: tuple[int, ...]
    known: tuple[bytes | None, ...]  # for each argument, its numbers if they never change
    kept: tuple[bool, ...]  # for each output, whether anything outside the group reads it


class Fusion:
    """What equal programs share, as the members of an ensemble do."""

    def __init__(
        self, groups: tuple[range, ...], calls: tuple[_Call, ...], lanes: tuple[bytes, ...], height: int
    ) -> None:
        self.groups, self._calls, self._lanes, self._height = groups, calls, lanes, height
        self._identity = repr((groups, calls, height))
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
        source = ["declare i64 @llvm.umin.i64(i64, i64)"]
        source += {f"declare i1 @lane_{c.key}({'double*, ' * len(c.known + c.kept)}i64*)" for c in self._calls}
        source += [_group(n, [next(calls) for _ in group], self._height) for n, group in enumerate(self.groups)]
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

    def call(step: Instruction, kept: tuple[bool, ...]) -> _Call:
        operands = layout.operands_of(step)
        known: list[bytes | None] = []
        for kind, offset, rows, columns in zip(step.kernel.arguments, operands[::3], operands[1::3], operands[2::3]):
            if kind.isdigit():
                known.append(tables[offset : offset + (rows if kind == "1" else rows * columns)].tobytes())
            else:
                value = layout.constants.get(offset // LANES)
                known.append(None if value is None else np.float64(value).tobytes())
        return _Call(code[step.kernel].key, tuple(operands), tuple(known), kept)

    kept = _kept(layout, groups)
    fused = [i for group in groups for i in group]
    lanes = tuple(dict.fromkeys(code[steps[i].kernel].lane for i in fused))
    return (
        _shared(tuple(groups), tuple(call(steps[i], kept[i]) for i in fused), lanes, layout.height) if groups else None
    )


def _kept(layout: Layout, groups: list[range]) -> dict[int, tuple[bool, ...]]:
    """For each output of each step, whether it is read beyond the step's group."""
    wanted = {*layout.recorded, *layout.final, *(source for source, _ in layout.carried)}
    beyond: set[int] = set()
    ends, kept = {group[-1] for group in groups}, {}
    for i in reversed(range(layout.setup, len(layout.instructions))):
        beyond = set(wanted) if i in ends else beyond
        read, written = layout.rows_of(layout.instructions[i])
        kept[i] = tuple(row in beyond for row in written)
        beyond.difference_update(written)
        wanted.difference_update(written)
        wanted.update(read)
    return kept


def _group(n: int, calls: list[_Call], height: int) -> str:
    constants: list[str] = []

    def constant(kind: str, items: list[str]) -> str:
        name, array = f"@known{n}_{len(constants)}", f"[{len(items)} x {kind}]"
        constants.append(f"{name} = private constant {array} [{', '.join(f'{kind} {item}' for item in items)}]")
        return f"{kind}* bitcast ({array}* {name} to {kind}*)"

    work: list[str] = []
    variables: list[str] = []
    places: dict[int, str] = {}  # where the latest value of each row is
    total = "-0.0"  # one sum costs less than a test of each result. Opposite infinities give a false alarm.
    for k, call in enumerate(calls):
        arguments, checks = [], []
        for i, offset in enumerate(call.operands[::3]):
            work.append(f"%p{k}_{i} = getelementptr inbounds double, double* %row, i64 {offset}")
            if i >= len(call.known):
                places[offset] = place = f"%p{k}_{i}" if call.kept[i - len(call.known)] else f"%local{k}_{i}"
                variables.append(f"%local{k}_{i} = alloca double")
                checks.append(f"%x{k}_{i} = load double, double* {place}\n%sum{k}_{i} = fadd double {total}, %x{k}_{i}")
                total = f"%sum{k}_{i}"
            if i < len(call.known) and (numbers := call.known[i]) is not None:
                arguments.append(constant("double", [f"0x{bits:016X}" for bits in np.frombuffer(numbers, np.uint64)]))
            else:
                arguments.append(f"double* {places.get(offset, f'%p{k}_{i}')}")
        arguments.append(constant("i64", list(map(str, call.operands))))
        work += [f"call i1 @lane_{call.key}({', '.join(arguments)})", *checks]
    body = _GROUP.format(
        n=n, locals="\n".join(variables), work="\n".join(work), total=total, width=WIDTH, spare=WIDTH - 1, LANES=LANES,
        alarms=height * LANES, size=8 * LANES * (height + 1), ALIGNED=ALIGNED,
    )  # fmt: skip
    return "\n".join([*constants, body])
