"""Charts of the whole run: the cascade, the front, convergence and fitted curves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from forebay.report.cascade import cascade
from forebay.report.style import BLUE, INK, MUTED, ORANGE, RED, SCALE, Chart, axis, chart, label, text
from forebay.runs.info import FigureInfo, FitInfo
from forebay.runs.record import Record

MOST_POINTS = 5000


def shown_solutions(run: Record) -> pd.DataFrame:
    """The solutions that have scores, thinned evenly if there are too many to draw."""
    table = run.solutions.dropna()
    keep = (np.arange(len(table)) % -(-len(table) // MOST_POINTS) == 0) | table.index.isin(run.info.representatives)
    return table[keep]


def goals(run: Record) -> list[FigureInfo]:
    """The figures to compare solutions on: the objectives, or if there is only one, the others too."""
    figures = sorted(run.info.figures, key=lambda item: item.goal is None)
    return [item for i, item in enumerate(figures) if item.goal or i < 2]


def goal_label(item: FigureInfo) -> str:
    return (
        label(item.name, item.unit)
        + {"maximize": ", more is better", "minimize": ", less is better", None: ""}[item.goal]
    )


def front(run: Record) -> Chart:
    table, (across, up, *rest) = shown_solutions(run), goals(run)

    def points(rows: pd.DataFrame, name: str, **marker: Any) -> dict[str, Any]:
        return {
            "type": "scatter", "mode": "markers", "name": name, "marker": marker, "customdata": rows.index.tolist(),
            "x": rows[across.name].tolist(), "y": rows[up.name].tolist(), "showlegend": bool(len(rows)),
            "hovertemplate": "solution %{customdata}<br>%{x:.5~g}, %{y:.5~g}<extra></extra>",
        }  # fmt: skip

    feasible = table[table["feasible"]]
    colour: dict[str, Any] = {"color": BLUE}
    if rest:
        bar = {
            "title": {"text": label(rest[0].name, rest[0].unit), "side": "right"},
            "thickness": 12,
            "outlinewidth": 0,
        }
        colour = {"color": feasible[rest[0].name].tolist(), "colorscale": SCALE, "colorbar": bar}
    traces = [
        points(feasible, "solutions", size=7, opacity=0.85, **colour),
        points(table[~table["feasible"]], "infeasible", size=8, symbol="x", color=RED),
        points(table.loc[run.info.representatives], "with series", size=12, symbol="diamond-open", color=INK),
        points(
            table.loc[[run.info.chosen]],
            "selected",
            size=18,
            symbol="circle-open",
            color=ORANGE,
            line={"width": 3},
        ),
    ]
    both = across.benchmark is not None and up.benchmark is not None
    traces.append({
        "type": "scatter", "mode": "markers", "name": "benchmark", "x": [across.benchmark], "y": [up.benchmark],
        "marker": {"symbol": "star", "size": 17, "color": RED}, "showlegend": both,
    })  # fmt: skip
    if baseline := run.info.baseline:
        traces.append({
            "type": "scatter", "mode": "markers", "name": "baseline" + " (infeasible)" * (not baseline.feasible),
            "x": [baseline.figures[across.name]], "y": [baseline.figures[up.name]],
            "marker": {"symbol": "square", "size": 12, "color": INK},
            "hovertemplate": "baseline<br>%{x:.5~g}, %{y:.5~g}<extra></extra>",
        })  # fmt: skip
    return chart("Trade-offs", traces, axis(goal_label(across)), axis(goal_label(up)), height=480, hovermode="closest")


def _ticks(low: float, high: float) -> str:
    """Enough digits to tell the ticks of a narrow range apart."""
    narrowness = max(abs(low), abs(high)) / (high - low) if high > low else 1.0
    return f",.{min(4 + max(int(np.log10(narrowness)) - 1, 0), 9)}~r"


def parallel(run: Record) -> Chart:
    table, items = shown_solutions(run), goals(run)
    dimensions, own = [], run.info.baseline.figures if run.info.baseline else {}
    for item in items:
        values = table[item.name].to_numpy()
        ends = [end for end in (*values, item.benchmark, own.get(item.name)) if end is not None]
        span = [float(min(ends)), float(max(ends))]
        dimensions.append({
            "label": label(item.name, item.unit), "values": values.tolist(), "tickformat": _ticks(*span),
            "range": span[::-1] if item.goal == "minimize" else span,
        })  # fmt: skip
    colour = items[min(2, len(items) - 1) if len(items) > 2 else 0].name
    trace = {
        "type": "parcoords",
        "dimensions": dimensions,
        "line": {"color": table[colour].tolist(), "colorscale": SCALE},
    }
    marks = [
        {
            "xref": "paper", "yref": "paper", "showarrow": False, "text": sign, "font": {"size": 22, "color": ink},
            "x": i / (len(items) - 1),
            "y": (value - d["range"][0]) / ((d["range"][1] - d["range"][0]) or 1),
            "xanchor": "center", "yanchor": "middle", "xshift": 10,
        }
        for i, (item, d) in enumerate(zip(items, dimensions))
        for sign, ink, value in (("★", RED, item.benchmark), ("■", INK, own.get(item.name)))
        if value is not None
    ]  # fmt: skip
    margin = {"l": 80, "r": 80, "t": 90, "b": 30}
    return chart(
        "Each line is a solution, and up is better",
        [trace],
        {},
        {},
        height=480,
        margin=margin,
        annotations=marks,
    )


def convergence(run: Record) -> Chart:
    """With one objective, that objective's best value so far. With more, the hypervolume."""
    column = "best" if "best" in run.convergence else "hypervolume"
    traces: list[dict[str, Any]] = [
        {"type": "scatter", "mode": "lines+markers", "marker": {"size": 4}, "name": f"seed {seed}"}
        | {"x": rows["evaluations"].tolist(), "y": rows[column].tolist()}
        for seed, rows in run.convergence.dropna().groupby("seed")
    ]
    goal = goals(run)[0]
    if column == "best" and run.info.baseline:
        level = {"x": [0, int(run.convergence["evaluations"].max())], "y": [run.info.baseline.figures[goal.name]] * 2}
        traces.append(
            {"type": "scatter", "mode": "lines", "name": "baseline", "line": {"color": MUTED, "dash": "dash"}} | level
        )
    up = axis(goal_label(goal) if column == "best" else column)
    return chart("Convergence", traces, axis("evaluations", tickformat=","), up)


def fitted_curve(fit: FitInfo) -> Chart:
    x, y, fitted = np.array(sorted(fit.points)).T
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": "records",
            "x": x,
            "y": y,
            "marker": {"size": 4, "opacity": 0.5},
        },
        {"type": "scatter", "mode": "lines", "name": "fit", "x": x, "y": fitted},
    ]
    return chart(f"{fit.name}: fitted curve", traces, axis(text(fit.x_label)), axis(text(fit.y_label)))


def overview(run: Record) -> dict[str, Chart]:
    charts = {"cascade": cascade(run)}
    if len(shown_solutions(run)) > 1 and len(goals(run)) > 1:
        charts |= {"front": front(run), "parallel": parallel(run)}
    # Two points are an exact method's start and answer, and show no convergence.
    if len(run.convergence) > 2 and run.convergence["front" if "best" in run.convergence else "hypervolume"].any():
        charts["convergence"] = convergence(run)
    return charts | {f"{fit.name} curve": fitted_curve(fit) for fit in run.info.fits}
