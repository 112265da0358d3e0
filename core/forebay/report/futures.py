"""How one solution fares across an ensemble: the spread of its figures, and where its limits fail."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from forebay.model.figures import violation
from forebay.report import words
from forebay.report.style import BLUE, MUTED, RED, Chart, axis, chart, label, text, unit_text
from forebay.runs.info import FigureInfo, Varied
from forebay.runs.members import column_of
from forebay.runs.record import Record

MOST_FIGURES, MOST_MAPS, MOST_POINTS = 12, 6, 201
PERCENTILES = (0, 10, 50, 90, 100)
_FAILING = [[0, "#f4f8f5"], [0.001, "#fdf0e4"], [0.5, "#eb9a63"], [1, "#c8452f"]]


def has_futures(run: Record) -> bool:
    return len(run.members) > 0 and run.info.members > 1 and bool(run.info.figures)


class Futures:
    def __init__(self, run: Record, solution: int) -> None:
        self._info, self._keys = run.info, [each.key for each in run.info.vary]
        self._own = run.members[run.members["solution"] == solution]
        self._tables = {"this solution": self._own} | ({"baseline": run.baseline_members} if run.info.baseline else {})
        self._figures = [figure for figure in run.info.figures if not figure.holds]
        self._limited = [f for f in run.info.figures if f.at_least is not None or f.at_most is not None]
        self.noun = "futures" if self._keys else "members"

    def _values(self, table: pd.DataFrame, figure: FigureInfo) -> np.ndarray:
        column = column_of(figure.name, self._keys)
        return table[column if column in table else column_of(figure.holds, self._keys)].to_numpy(float)

    def _holds(self, table: pd.DataFrame, figure: FigureInfo) -> np.ndarray:
        values, limits = self._values(table, figure), ((-1, figure.at_least), (1, figure.at_most))
        return np.all([violation(values, side, limit) == 0 for side, limit in limits if limit is not None], axis=0)

    def spreads(self) -> list[list[str]]:
        """For each figure: its name, its unit, and its `PERCENTILES`."""
        return [
            [figure.name, figure.unit, *map(words.number, np.percentile(self._values(self._own, figure), PERCENTILES))]
            for figure in self._figures
        ]

    def limits(self) -> list[list[str]]:
        """For each limit, and for all at once: the share of cases in which it holds, and then the baseline's."""
        tables = self._tables.values()
        rows = {_limit(figure): [self._holds(table, figure) for table in tables] for figure in self._limited}
        if len(rows) > 1:
            rows["all of them"] = [table["feasible"].to_numpy() for table in tables]
        return [[name, *(words.percent(held.mean()) for held in each)] for name, each in rows.items()]

    def charts(self) -> dict[str, Chart]:
        return self._maps() | {f"{f.name} spread": self._spread(f) for f in self._figures[:MOST_FIGURES]}

    def _spread(self, figure: FigureInfo) -> Chart:
        traces = []
        for (name, table), colour in zip(self._tables.items(), (BLUE, MUTED)):
            values = np.sort(self._values(table, figure))
            kept = np.unique(np.linspace(0, len(values) - 1, MOST_POINTS).round().astype(int))
            points = {"x": values[np.r_[0, kept]], "y": np.r_[0, 100 * (kept + 1) / len(values)]}
            traces.append(
                {"type": "scatter", "mode": "lines", "name": name, "line": {"color": colour, "shape": "hv"}} | points
            )
        for each in self._limited:
            if figure.name in (each.name, each.holds) and each.unit == figure.unit:
                look = {"type": "scatter", "mode": "lines", "line": {"color": RED, "dash": "dash"}, "y": [0, 100]}
                sides = (("at least", each.at_least), ("at most", each.at_most))
                traces += [look | {"name": side, "x": [limit] * 2} for side, limit in sides if limit is not None]
        up = axis(f"{self.noun} at or below it [%]", range=[-2, 102])
        return chart(f"{figure.name}: spread", traces, axis(label(figure.name, figure.unit)), up, showlegend=True)

    def _maps(self) -> dict[str, Chart]:
        """Over each pair of what was varied. Without a limit nothing can fail, so the first figure is mapped."""
        axes = [each for each in self._info.vary if len(each.values) > 1]
        pairs = list(itertools.combinations(axes, min(len(axes), 2)))[:MOST_MAPS] if axes else []
        charts = {}
        for pair, (whose, table) in itertools.product(pairs, self._tables.items()):
            name = f"{'baseline ' * (whose == 'baseline')}map of {' and '.join(each.key for each in pair)}"
            charts[name] = self._map(pair, table, "the baseline" if whose == "baseline" else whose)
        return charts

    def _map(self, pair: tuple[Varied, ...], table: pd.DataFrame, whose: str) -> Chart:
        look: dict[str, Any]
        if self._limited:
            values, title = 100.0 * ~table["feasible"].to_numpy(), f"Where {whose} fails: % of runs that break a limit"
            look = {"colorscale": _FAILING, "zmin": 0, "zmax": 100, "texttemplate": "%{z:.3~r}%"}
        else:
            figure = self._figures[0]
            values, title = (
                self._values(table, figure),
                f"Mean {figure.name} of {whose}" + f", {figure.unit}" * bool(figure.unit),
            )
            look = {"colorscale": [[0, "#f1f7fb"], [1, "#5fa3d4"]], "texttemplate": "%{z:.4~r}"}
        places = [pd.Index(each.values).get_indexer(table[each.key]) for each in pair]
        means = pd.Series(values).groupby(places).mean().to_numpy().reshape(len(pair[0].values), -1).T
        trace = {
            "type": "heatmap",
            "z": means.tolist(),
            "showscale": False,
            "xgap": 2,
            "ygap": 2,
            "hoverinfo": "z",
        } | look
        across, *up = (_categories(each) for each in pair)
        return chart(title, [trace], across, up[0] if up else {"visible": False}, height=330 if up else 170)


def likeness(run: Record) -> tuple[list[str], list[list[str]]]:
    """Headings and rows that set synthetic series beside their record, with a column for each way they are varied."""
    cases = list(dict.fromkeys(row.case for row in run.info.likeness))[:MOST_FIGURES]
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for row in run.info.likeness:
        key = row.series, row.statistic, unit_text(row.unit), words.number(row.record, 3)
        rows.setdefault(key, {})[row.case] = words.number(row.made, 3)
    headings = ["Series", "Statistic", "Unit", "Record", *(case or "Synthetic" for case in cases)]
    return headings, [[*key, *(made.get(case, "") for case in cases)] for key, made in rows.items()]


def _limit(figure: FigureInfo) -> str:
    sides = (("at least", figure.at_least), ("at most", figure.at_most))
    bounds = " and ".join(f"{side} {words.amount(limit, figure.unit)}" for side, limit in sides if limit is not None)
    return f"{figure.holds or figure.name} {bounds}"


def _categories(varied: Varied) -> dict[str, Any]:
    ticks = [text(f"{value!s:.40}") for value in varied.values]
    return axis(text(varied.key), tickvals=list(range(len(ticks))), ticktext=ticks, showgrid=False)
