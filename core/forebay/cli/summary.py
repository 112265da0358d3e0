"""A run on the console."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from forebay.model.remarks import Note
from forebay.report import words
from forebay.runs.info import NoteInfo, VariableInfo
from forebay.runs.record import Record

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
        "insensitive": plain.get("insensitive", []),
        **{key: plain[key] for key in ("chosen_as", "constraints", "evaluations", "failed", "notes")},
        "run": str(folder),
    }


def show(run: Record, folder: Path | None) -> None:
    out, info = console(), run.info

    def say(text: str = "", style: str = "") -> None:
        out.print(text, style=style, soft_wrap=True)

    say(info.title + "".join(f" ({name})" for name in info.scenarios), "bold")
    say(words.headline(run))
    if not run.feasible:
        nothing = not run.solutions["feasible"].any() and info.evaluations > 1
        say("NOTHING FEASIBLE was found. This is the nearest miss." if nothing else "INFEASIBLE.", "bold red")
    if info.figures:
        say()
        out.print(_trade_offs(run) if run.solutions["feasible"].sum() > 1 else _figures(run))
    if info.chosen_as:
        say(f"\nSolution {info.chosen} is chosen: {info.chosen_as}.")
    if info.variables:
        variables = table("variable", "value", "", numbers_from=3)
        for variable in info.variables:
            variables.add_row(variable.name, words.setting(run, variable, info.chosen), variable.description)
        say()
        out.print(variables)
    say()
    for limit in info.constraints:
        say(f"Constraint {words.constraint(limit)}", "" if limit.met else "red")
    for sentence in (*words.convergence(run), *words.insensitivity(run), words.balance(run)):
        say(sentence)
    for note in info.notes:
        say(note_line(note), "" if note.kind == "note" else "yellow")
    say(f"\nThe run is in {folder}; open report.html there.")


def _figures(run: Record) -> Table:
    result = table("figure", "value", "unit", "goal", numbers_from=4)
    for figure in run.info.figures:
        role = figure.goal or ("reported" if figure.at_least is figure.at_most is None else "constraint")
        result.add_row(figure.name, words.number(run.chosen[figure.name], 6), figure.unit, role)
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
    if any(f.benchmark is not None for f in shown):
        result.add_row("benchmark", "", *("" if f.benchmark is None else words.number(f.benchmark) for f in shown))
    return result
