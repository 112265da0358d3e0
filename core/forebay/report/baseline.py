"""What a solution gains over the study's own values, in words."""

from __future__ import annotations

from forebay.report import words
from forebay.runs.info import FigureInfo, VariableInfo
from forebay.runs.record import Record

ROUNDING = 1e-9


def change(figure: FigureInfo, value: float, before: float) -> str:
    """The difference, as a share too where that means something, and for an objective whether it is a gain."""
    if abs(value - before) <= ROUNDING * max(abs(value), abs(before)):
        return "the same"
    parts = [("+" if value > before else "") + words.number(value - before, 4)]
    if before > ROUNDING * value >= 0 and figure.unit != "%" and not figure.unit.startswith("deg"):
        parts.append(f"({100 * (value / before - 1):+,.1f}%)")
    if figure.goal:
        parts.append("better" if (value > before) == (figure.goal == "maximize") else "worse")
    return " ".join(parts)


def setting(run: Record, variable: VariableInfo) -> str:
    """A variable's value in the baseline."""
    assert run.info.baseline is not None
    if variable.per in ("step", "item"):
        return "as in the study"
    values = run.info.baseline.variables[variable.name]
    if variable.per == "month" and len(set(values)) > 1:
        return f"{', '.join(f'{m} {words.number(v)}' for m, v in zip(words.MONTHS, values))} {variable.unit}".strip()
    return words.amount(values[0], variable.unit)


def meaning(run: Record) -> str:
    if (baseline := run.info.baseline) is None:
        return ""
    midway = f", with the middle of the range for {', '.join(baseline.midway)}" if baseline.midway else ""
    return f"The baseline is the study's own values{midway}." + " It breaks a limit." * (not baseline.feasible)
