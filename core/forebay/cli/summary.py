"""A run on the console."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from forebay.model.remarks import Note
from forebay.report import baseline, words
from forebay.report.futures import Futures, has_futures
from forebay.runs.display import Display, displayed
from forebay.runs.info import NoteInfo, UseInfo, VariableInfo
from forebay.runs.record import Record

MOST_USES, MOST_FLOOD_LIMITS = 10, 3
_LABELS = {"synthetic": "SYNTHETIC", "filled": "Filled", "warning": "Warning", "note": "Note"}


def note_line(note: NoteInfo | Note) -> str:
    return f"{_LABELS[note.kind]}: {note.text}"


def console() -> Console:
    """Users' names are printed as they are, and piped output is not folded to a terminal's width."""
    terminal = Console().is_terminal
    return Console(markup=False, emoji=False, highlight=False, width=None if terminal else 160)


def table(*headings: str, numbers_from: int = 1) -> Table:
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        result.add_column(heading, justify="right" if i >= numbers_from else "left", overflow="fold")
    return result


def as_json(run: Record, folder: Path | None) -> dict[str, Any]:
    info, row, plain = run.info, run.chosen, run.info.as_dict()

    def value(variable: VariableInfo) -> Any:
        name = variable.name
        if variable.per == "step":
            return run.schedule(name, info.chosen).tolist()
        return [float(row[f"{name}[{i}]"]) for i in range(1, variable.size + 1)] if variable.per else float(row[name])

    return {
        "objectives": {f.name: {"value": float(row[f.name]), "unit": f.unit} for f in info.figures},
        "feasible": run.feasible,
        "variables": {v.name: {"value": value(v), "unit": v.unit} for v in info.variables},
        "solution": info.chosen,
        "solutions": len(run.solutions),
        "synthetic": any(note.kind == "synthetic" for note in info.notes),
        "balance_error": max(node.error for node in info.balance),
        "baseline": plain.get("baseline"),
        "uses": plain.get("uses", []),
        "insensitive": plain.get("insensitive", []),
        **{key: plain[key] for key in ("chosen_as", "constraints", "evaluations", "failed", "notes")},
        "run": str(folder),
    }


def show(run: Record, folder: Path | None) -> None:
    run = displayed(run)
    out, info, display = console(), run.info, Display(run.info.units)

    def say(text: str = "", style: str = "") -> None:
        out.print(text, style=style, soft_wrap=True)

    say(info.title + "".join(f" ({name})" for name in info.scenarios), "bold")
    say(words.headline(run))
    if not run.feasible:
        nothing = not run.solutions["feasible"].any() and info.evaluations > 1
        nearest = "" if info.asked_for else " This is the nearest miss."
        say(f"NOTHING FEASIBLE was found.{nearest}" if nothing else "INFEASIBLE.", "bold red")
    several = run.solutions["feasible"].sum() > 1
    if info.figures:
        say()
        out.print(_trade_offs(run) if several else _figures(run))
    if info.chosen_as:
        say(f"\nSolution {info.chosen} is chosen: {info.chosen_as}.")
    if info.baseline:
        say(baseline.meaning(run))
    if info.variables:
        say()
        out.print(_variables(run))
    if has_futures(run):
        futures = Futures(run, info.chosen)
        say(f"\nOver the {info.members:,} {futures.noun}:")
        out.print(
            _filled(
                table("figure", "unit", "lowest", "10%", "median", "90%", "highest", numbers_from=2), futures.spreads()
            )
        )
        if rows := futures.limits():
            say()
            out.print(_filled(table("limit", "holds in", *["for the baseline"] * bool(info.baseline)), rows))
    if info.uses:
        say(f"\nHow the uses were served{words.whose_uses(run)}:")
    if uses := words.supplied(run):
        out.print(_supply(uses[:MOST_USES], display))
    limits = words.flood_limits(run)
    for sentence in (
        *_left_out(uses[MOST_USES:], "use", "short at times"),
        *(words.flooding(limit, display) for limit in limits[:MOST_FLOOD_LIMITS]),
        *_left_out(limits[MOST_FLOOD_LIMITS:], "flood limit", "passed at times"),
    ):
        say(sentence)
    say()
    for limit in info.constraints:
        say(f"Constraint {words.constraint(limit)}", "" if limit.met else "red")
    for sentence in (*words.convergence(run), *words.insensitivity(run), words.balance(run)):
        say(sentence)
    for note in info.notes:
        say(note_line(note), "" if note.kind == "note" else "yellow")
    say(f"\nThe run is in {folder}; open report.html there.")


def _filled(result: Table, rows: list[list[str]]) -> Table:
    for row in rows:
        result.add_row(*row)
    return result


def _variables(run: Record) -> Table:
    compared = bool(run.info.baseline)
    result = table("variable", "value", *["baseline"] * compared, "", numbers_from=4)
    for variable in run.info.variables:
        before = [baseline.setting(run, variable)] if compared else []
        result.add_row(variable.name, words.setting(run, variable, run.info.chosen), *before, variable.description)
    return result


def _supply(uses: list[UseInfo], display: Display) -> Table:
    amounts = f"short\n{display.unit('hm3')}", f"worst step\n{display.unit('m3/s')}"
    result = table("use", "priority", "time\nmet", "volume\nmet", *amounts)
    result.add_column("limited by", overflow="fold")
    for use in uses:
        result.add_row(use.name, *words.supply(use, display))
    return result


def _left_out(uses: list[UseInfo], noun: str, failing: str) -> list[str]:
    count, failed = len(uses), sum(use.failed_steps > 0 for use in uses)
    return [f"The report has {count} more {noun}{'s' * (count > 1)}, {failed or 'none'} {failing}."] if uses else []


def _figures(run: Record) -> Table:
    own = run.info.baseline.figures if run.info.baseline else {}
    result = table("figure", "value", "unit", "goal", *["baseline", "change"] * bool(own), numbers_from=6)
    for figure in run.info.figures:
        role = figure.goal or ("reported" if figure.at_least is figure.at_most is None else "constraint")
        value = run.chosen[figure.name]
        beside = [words.number(own[figure.name], 6), baseline.change(figure, value, own[figure.name])] if own else []
        result.add_row(figure.name, words.number(value, 6), figure.unit, role, *beside)
    return result


def _trade_offs(run: Record) -> Table:
    """What the best solution on each objective gives up on the others."""
    goals = [figure for figure in run.info.figures if figure.goal]
    shown = goals + [f for f in run.info.figures if not f.goal and f.at_least is f.at_most is None]
    headings = [f"{f.name}\n{f.unit}\n{f.goal or 'reported'}" for f in shown]
    result, feasible = table("", "solution", *headings), run.solutions[run.solutions["feasible"]]
    rows = {
        f"best {f.name}": feasible[f.name].idxmax() if f.goal == "maximize" else feasible[f.name].idxmin()
        for f in goals
    }
    for label, solution in {**rows, "chosen": run.info.chosen}.items():
        result.add_row(label, str(solution), *(words.number(run.solutions.loc[solution, f.name]) for f in shown))
    if run.info.baseline:
        own = run.info.baseline.figures
        result.add_row("baseline", "", *(words.number(own[f.name]) for f in shown))
        result.add_row("change", "", *(baseline.change(f, run.chosen[f.name], own[f.name]) for f in shown))
    if any(f.benchmark is not None for f in shown):
        result.add_row("benchmark", "", *("" if f.benchmark is None else words.number(f.benchmark) for f in shown))
    return result
