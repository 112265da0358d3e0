"""A run in sentences, for the summary and the report alike."""

from __future__ import annotations

import math

from forebay.runs.display import AS_COMPUTED, Display
from forebay.runs.info import LimitInfo, UseInfo, VariableInfo
from forebay.runs.record import Record
from forebay.search.loop import FINISHED

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def number(value: float, digits: int = 5) -> str:
    if not math.isfinite(value):
        return "failed"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits + (abs(value) >= 1e9)}g}"


def amount(value: float, unit: str, digits: int = 5) -> str:
    return f"{number(value, digits)} {unit}".strip()


def headline(run: Record) -> str:
    info, time = run.info, run.info.time
    span = f"{time.steps:,} steps from {time.start} to {time.end}"
    count, feasible = len(run.solutions), int(run.solutions["feasible"].sum())
    if info.kind == "simulate":
        scored = info.evaluations
        outcome = f"{feasible:,} are feasible" if count == scored else f"{count:,} stay on the front"
        return f"Simulated {span}." if scored == 1 else f"Scored {scored:,} solutions over {span}; {outcome}."
    goals = sum(figure.goal is not None for figure in info.figures)
    found = (
        f" The front has {feasible:,} non-dominated solution{'s' * (feasible > 1)}." if feasible and goals > 1 else ""
    )
    return (
        f"Scored {info.evaluations:,} candidates in {info.seconds:.1f} s, each over {span}. "
        f"The search stopped because {info.stopped}.{found}"
    )


def convergence(run: Record) -> list[str]:
    """How far the answer can be trusted: whether it was still improving, and whether seeds agree."""
    if not len(run.convergence) or not run.feasible or run.info.stopped == FINISHED:
        return []
    seeds = [rows for _, rows in run.convergence.groupby("seed")]
    finals = [rows["hypervolume"].iloc[-1] for rows in seeds]
    earlier = seeds[0][seeds[0]["evaluations"] <= 0.8 * seeds[0]["evaluations"].iloc[-1]]
    sentences = []
    if len(earlier) and finals[0] > 0:
        gain = max(1 - earlier["hypervolume"].iloc[-1] / finals[0], 0)
        advice = " It is still improving: raise optimizer.evaluations and --resume." if gain > 0.01 else ""
        sentences.append(f"The last fifth of the search added {gain:.1%} of its hypervolume.{advice}")
    if len(seeds) > 1:
        sentences.append(f"Over {len(seeds)} seeds, the hypervolume ran from {min(finals):.4g} to {max(finals):.4g}.")
    return sentences


def constraint(limit: LimitInfo) -> str:
    bound = f"{limit.kind} {amount(limit.limit, limit.unit)}"
    value = amount(limit.value, limit.unit)
    if limit.met:
        return f"{limit.name} holds: {value}, and must be {bound}."
    when = f", {limit.when}" if limit.when else ""
    return f"{limit.name} fails by {amount(-limit.margin, limit.unit)}: {value}, but must be {bound}{when}."


def percent(share: float, decimals: int = 1) -> str:
    """Only all is 100%, and only none is 0%."""
    least = 0.1**decimals / 100
    if 0 < share < least:
        return f"<{least:.{decimals}%}"
    if 1 - least < share < 1:
        return f">{1 - least:.{decimals}%}"
    return f"{share:.{0 if share in (0, 1) else decimals}%}"


def supplied(run: Record) -> list[UseInfo]:
    """The demands and least flows, from the one that lacked most of its volume."""
    uses = [use for use in run.info.uses if use.volume_reliability is not None]
    return sorted(uses, key=lambda use: (use.volume_reliability, use.reliability))


def flood_limits(run: Record) -> list[UseInfo]:
    """From the one that was passed for longest."""
    return sorted((use for use in run.info.uses if use.volume_reliability is None), key=lambda use: use.reliability)


def whose_uses(run: Record) -> str:
    info = run.info
    solution = f" in solution {info.chosen}" if info.chosen_as else ""
    return solution + (f", for the first of {info.members} members" if info.members > 1 else "")


def supply(use: UseInfo, display: Display = AS_COMPUTED) -> list[str]:
    """The priority, the time and the volume met, the shortage (for hm3), the worst step (for m3/s), and the causes."""
    return [
        str(use.priority),
        percent(use.reliability),
        percent(use.volume_reliability or 0.0),
        number(display.show(use.shortage / 1e6, "hm3")[0], 4),
        f"{number(display.show(use.worst, 'm3/s')[0], 3)} on {use.worst_on}" if use.worst_on else "",
        ", ".join(f"{cause} {percent(min(round(share, 9), 1), 0)}" for cause, share in use.causes.items()),
    ]


def flooding(use: UseInfo, display: Display = AS_COMPUTED) -> str:
    subject = f"The flood limit at {use.name} (priority {use.priority})"
    if not use.failed_steps:
        return f"{subject} is never passed."
    return (
        f"{subject} is passed in {use.failed_steps:,} step{'s' * (use.failed_steps > 1)}, "
        f"{percent(1 - use.reliability)} of the time, by {amount(*display.show(use.shortage / 1e6, 'hm3'), 4)} in all "
        f"and by up to {amount(*display.show(use.worst, 'm3/s'), 3)}, on {use.worst_on}."
    )


def insensitivity(run: Record) -> list[str]:
    spans = [
        f"{item.name} from {number(item.low, 4)} to {amount(item.to, item.unit, 4)}" for item in run.info.insensitive
    ]
    meaning = "Moving one alone that far changes no objective by more than 0.1%."
    return [f"The result is insensitive to {'; '.join(spans)}. {meaning}"] if spans else []


def balance(run: Record) -> str:
    worst = max(row.error for row in run.info.balance)
    return (
        f"The water balance closes at every node, to {worst:.0e} of throughput."
        if worst
        else "The water balance closes exactly."
    )


def setting(run: Record, variable: VariableInfo, solution: int) -> str:
    """A variable's value in one solution."""
    name, unit, row = variable.name, variable.unit, run.solutions.loc[solution]
    if variable.per == "step":
        values = run.schedule(name, solution)
        span = f"from {number(values.min(), 4)} to {number(values.max(), 4)}"
        return f"a schedule {span}, mean {amount(values.mean(), unit)}"
    if variable.per == "month":
        months = [month + " " + number(row[f"{name}[{i}]"]) for i, month in enumerate(MONTHS, 1)]
        return f"{', '.join(months)} {unit}".strip()
    if variable.per == "item":
        return f"{variable.size} values, in solutions.csv"
    return amount(row[name], unit)
