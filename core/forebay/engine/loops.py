"""The loop that makes a kernel of a step, in LLVM's own language, which compiles far sooner than Python would."""

from __future__ import annotations

from forebay.engine.graph import LANES
from forebay.engine.layout import Kernel

# Otherwise vectors set aside on the stack straddle cache lines, and reading one back stalls.
ALIGNED = 'alignstack(64) "stackrealign" "frame-pointer"="all"'
_ENTRY = """
declare i1 @lane_{key}({types}, i64*)

define i64 @entry_{key}(double* %signals, i64* %operands, double* %tables) {ALIGNED} {{
  {addresses}
  %count = getelementptr i64, i64* %operands, i64 {lanes_at}
  %lanes = load i64, i64* %count
  %failed = call i1 @loop({pointers}, i64* %operands, i64 %lanes)
  %result = zext i1 %failed to i64
  ret i64 %result
}}

; The layout makes sure that nothing written through one of these pointers is reached through another.
define i1 @loop({separate}, i64* noalias %operands, i64 %lanes) {{
{body}
}}
"""
_EACH_LANE = """
start:
  br label %each
each:
  %lane = phi i64 [0, %start], [%next, %each]
  %before = phi i1 [false, %start], [%failed, %each]
  {work}
  %failed = or i1 %before, %here
  %next = add nuw nsw i64 %lane, 1
  %more = icmp slt i64 %next, %lanes
  br i1 %more, label %each, label %done
done:
  ret i1 %failed
"""
# For a block step's output: set the lanes of each row to a value, or find a NaN among them, 16 lanes at a time.
_EACH_ROW = """
define i1 @{name}(double* %first, i64* %height, i64 %lanes, double %value) alwaysinline {{
start:
  %rows = load i64, i64* %height
  %one = insertelement <8 x double> undef, double %value, i32 0
  %all = shufflevector <8 x double> %one, <8 x double> undef, <8 x i32> zeroinitializer
  br label %test
test:
  %row = phi i64 [0, %start], [%next_row, %each]
  %so_far = phi i1 [false, %start], [%found, %each]
  %next_row = add i64 %row, 1
  %more_rows = icmp slt i64 %row, %rows
  br i1 %more_rows, label %each, label %done, !llvm.loop !{loop}
each:
  %lane = phi i64 [0, %test], [%next, %each]
  %before = phi i1 [%so_far, %test], [%found, %each]
  %rows_of = bitcast double* %first to [{LANES} x double]*
  %own = getelementptr [{LANES} x double], [{LANES} x double]* %rows_of, i64 %row, i64 %lane
  %low = bitcast double* %own to <8 x double>*
  %high = getelementptr <8 x double>, <8 x double>* %low, i64 1
  {work}
  %found = or i1 %before, %nan
  %next = add i64 %lane, 16
  %more = icmp slt i64 %next, %lanes
  br i1 %more, label %each, label %test, !llvm.loop !{loop}
done:
  ret i1 %so_far
}}
!{loop} = distinct !{{!{loop}, !{{!"llvm.loop.unroll.disable"}}}}
"""
_IN_A_ROW = {
    "fill": """store volatile <8 x double> %all, <8 x double>* %low, align 8
  store volatile <8 x double> %all, <8 x double>* %high, align 8
  %nan = or i1 false, false""",
    "scan": """%x = load <8 x double>, <8 x double>* %low, align 8
  %y = load <8 x double>, <8 x double>* %high, align 8
  %either = fcmp uno <8 x double> %x, %y
  %bits = bitcast <8 x i1> %either to i8
  %nan = icmp ne i8 %bits, 0""",
}


def over_lanes(kernel: Kernel, key: str) -> str:
    """`entry_KEY`, around the function `lane_KEY` that `native.wrap_step` makes."""
    kinds, first = dict(enumerate(kernel.arguments + kernel.outputs)), len(kernel.arguments)
    pointers = ", ".join(f"double* %p{i}" for i in kinds)
    addresses = [
        f"%at{i} = getelementptr i64, i64* %operands, i64 {3 * i}\n%offset{i} = load i64, i64* %at{i}\n"
        f"%p{i} = getelementptr double, double* %{'tables' if kind.isdigit() else 'signals'}, i64 %offset{i}"
        for i, kind in kinds.items()
    ]
    if kernel.block:
        body = _block_body(key, pointers, range(first, len(kinds)))
    else:
        work = [
            f"%q{i} = getelementptr double, double* %p{i}, i64 {0 if kind.isdigit() else '%lane'}"
            for i, kind in kinds.items()
        ]
        work.append(f"%here = call i1 @lane_{key}({pointers.replace('%p', '%q')}, i64* %operands)")
        body = _EACH_LANE.format(work="\n".join(work))
    source = _ENTRY.format(
        key=key, types=", ".join(["double*"] * len(kinds)), addresses="\n".join(addresses), lanes_at=3 * first + 2,
        pointers=pointers, separate=pointers.replace("*", "* noalias"), body=body, ALIGNED=ALIGNED,
    )  # fmt: skip
    for loop, (name, on_row) in enumerate(_IN_A_ROW.items() if kernel.block else ()):
        source += _EACH_ROW.format(name=name, work=on_row, LANES=LANES, loop=loop)
    return source


def _block_body(key: str, pointers: str, outputs: range) -> str:
    """Zero the outputs and call the step. One that raises fails every lane."""

    def on_rows(name: str, i: int, value: str = "0.0") -> str:
        return f"call i1 @{name}(double* %p{i}, i64* %rows{i}, i64 %lanes, double {value})"

    lines = [f"%rows{i} = getelementptr i64, i64* %operands, i64 {3 * i + 1}\n{on_rows('fill', i)}" for i in outputs]
    lines += [f"%raised = call i1 @lane_{key}({pointers}, i64* %operands)", "br i1 %raised, label %fail, label %scan"]
    lines += ["fail:", on_rows("fill", outputs[0], "0x7FF8000000000000"), "ret i1 true"]
    lines += ["scan:", f"%failed{outputs[0] - 1} = or i1 false, false"]
    lines += [f"%nan{i} = {on_rows('scan', i)}\n%failed{i} = or i1 %failed{i - 1}, %nan{i}" for i in outputs]
    return "\n".join([*lines, f"ret i1 %failed{outputs[-1]}"])
