"""Charts of one solution: which series go together, and in which views."""

from __future__ import annotations

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np

from forebay import units
from forebay.errors import InputError
from forebay.report import words
from forebay.report.comparisons import Comparisons
from forebay.report.lines import MOST_STEPS, Curve, Ranges, line, lines, milliseconds
from forebay.report.profiles import heat_map
from forebay.report.seasons import LONG, Seasons
from forebay.report.style import (
    BLUE,
    DASHES,
    GREEN,
    MUTED,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    Chart,
    axis,
    baseline_look,
    chart,
    label,
    stacked,
    text,
)
from forebay.runs.display import Display
from forebay.runs.info import VariableInfo
from forebay.runs.record import Record
from forebay.timeline import Timeline

MOST_NODES = 20
SUPPLY_POINTS = 150_000  # of all the uses' lines together, once they are thinned
_INFLOW = "#9fb1bd"


class Detail:
    def __init__(self, run: Record, solution: int) -> None:
        shown = run.info.representatives
        if solution not in shown:
            raise InputError(f"The run has series for the solutions {shown}. Simulate another with --solution.")
        self._run, self._solution, self._row = run, solution, shown.index(solution)
        self._series = {name: values[self._row] for name, values in run.traces.details.items()}
        self._display = Display(run.info.units)
        self._edges = np.append(run.traces.starts, run.traces.ends[-1])
        self._time = Timeline(self._edges)
        self._seasons = Seasons(self._time) if self._time.seconds.sum() > LONG else None

    def charts(self) -> dict[str, Chart]:
        about = self._run.info.signals
        groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name in about:
            if name in self._series and about[name].plot not in ("supply", "need"):
                groups[name.partition(".")[0]][about[name].plot].append(name)
        charts: dict[str, Chart] = {}
        for node, plots in list(groups.items())[-MOST_NODES:]:
            if plots["level"]:
                charts |= self._levels(node, plots["level"][0], plots["zone"])
            if plots["release"]:
                charts |= self._flows(node, plots["release"], plots["spill"])
        for variable in [variable for variable in self._run.info.variables if variable.per == "month"][:MOST_NODES]:
            charts[f"{variable.name} by month"] = self._by_month(variable)
        if power := [name for plots in groups.values() for name in plots["power"]][-MOST_NODES:]:
            charts["power"] = self._power(power)
        for node, plots in list(groups.items())[-MOST_NODES:]:
            charts |= self._quality(node, plots["quality"])
        for info, profile in list(zip(self._run.info.profiles, self._run.traces.profiles))[-MOST_NODES:]:
            charts[f"{info.name} profile"] = heat_map(info, profile, self._row, self._edges, self._display)
        for name in [name for plots in groups.values() for name in plots["external"]][:MOST_NODES]:
            column = name.rpartition(".")[2]
            y = axis(label(column, self._unit(name)))
            charts |= self._views(name, name, [self._curve(column, name, color=BLUE)], y)
        return charts | Comparisons(self._run, self._series, self._time).charts()

    def supplies(self) -> dict[str, Chart]:
        """What each use got against what it needed, from the worst served. Both views of a use share a chart."""
        about = self._run.info.signals
        names = [name for name in about if name in self._series and about[name].plot in ("supply", "need")]
        most = int(np.clip(SUPPLY_POINTS // max(len(names), 1), 200, MOST_STEPS))
        ranked = [*words.supplied(self._run), *words.flood_limits(self._run)]
        curves: dict[str, list[Curve]] = {use.name: [] for use in ranked}
        for name in sorted(names, key=lambda name: about[name].plot == "need"):
            use, _, signal = name.rpartition(".")
            need = {"guide": True, "color": RED if signal == "at_most" else ORANGE, "dash": "dot", "width": 1.5}
            look: dict[str, Any] = need if about[name].plot == "need" else {"color": BLUE}
            curves.setdefault(use, []).append(self._curve(signal.replace("_", " "), name, **look))
        y = axis(label("flow", self._display.unit("m3/s")), rangemode="tozero")
        views = {use: self._views(use, f"{use}: supply and need", own, y, most) for use, own in curves.items() if own}
        return {use: stacked(*own.values()) if len(own) > 1 else own[use] for use, own in views.items()}

    def _unit(self, signal: str) -> str:
        unit = self._run.info.signals[signal].unit
        return self._display.unit("hm3" if unit == "m3" else unit)

    def _shown(self, signal: str, values: np.ndarray) -> np.ndarray:
        unit = self._run.info.signals[signal].unit
        return (self._display.show(values * 1e-6, "hm3") if unit == "m3" else self._display.show(values, unit))[0]

    def _curve(self, name: str, signal: str, at_end: bool = False, guide: bool = False, **look: Any) -> Curve:
        """With the baseline's series, unless that is the same, as a natural inflow is."""
        values, baseline = self._series[signal], None if guide else self._run.traces.baseline.get(signal)
        if baseline is not None:
            baseline = None if np.array_equal(values, baseline, equal_nan=True) else self._shown(signal, baseline)
        return Curve(name, self._shown(signal, values), look, at_end, baseline, guide)

    def _views(
        self,
        name: str,
        title: str,
        curves: list[Curve],
        y: dict[str, Any],
        most: int = MOST_STEPS,
        smooth: bool = False,
    ) -> dict[str, Chart]:
        """The chart through time, and for a long run the seasonal one before it. A `smooth` line bears more steps."""
        x = axis(type="date")
        if self._seasons is None:
            return {name: chart(title, lines(self._time, curves, most), x, y, showlegend=True)}
        seasonal = self._seasons.chart(title, curves, y, every=1 if most > 3000 else 7)
        if len(self._time) <= (MOST_STEPS if smooth else 2 * len(self._time.months)):
            traces = lines(self._time, curves, most)
        else:
            ranges = Ranges(self._time, most // 3)
            title, traces = f"{title}, {ranges.word} means and ranges", ranges.traces(curves)
        return {f"{name} seasons": seasonal, name: chart(title, traces, x, y, showlegend=True)}

    def _levels(self, node: str, level: str, zones: list[str]) -> dict[str, Chart]:
        word = "storage" if self._run.info.signals[level].unit == "m3" else "level"
        curves = [self._curve(word, level, at_end=True, color=BLUE)]
        for zone, dash in zip(zones, cycle(DASHES)):
            name = zone.rpartition(".")[2].rpartition("_")[0].replace("_", " ")
            colour = MUTED if name == "full" else ORANGE
            curves.append(self._curve(name, zone, guide=True, color=colour, width=1.3, dash=dash))
        key, title, y = f"{node} level", f"{node}: {word}", axis(label(word, self._unit(level)))
        views = self._views(key, title, curves, y, smooth=True)
        if len(self._time.years) > 15:  # so many turns of a zone would hide the level
            hidden = [text(curve.name) for curve in curves if curve.guide and np.ptp(curve.values)]
            for trace in views[key]["data"]:
                trace["visible"] = "legendonly" if trace["name"] in hidden else True
        return views

    def _flows(self, node: str, releases: list[str], spills: list[str]) -> dict[str, Chart]:
        inflow = [name for name in releases if name == f"{node}.inflow"]
        curves = [self._curve("inflow", name, color=_INFLOW) for name in inflow]
        outlets = [name for name in releases if name not in inflow]
        for name, colour in zip(outlets, cycle([BLUE, GREEN, PURPLE, ORANGE])):
            curves.append(self._curve(name.partition(".")[2].removesuffix(".flow"), name, color=colour))
        for name in spills:
            if max(self._series[name].max(), np.max(self._run.traces.baseline.get(name, 0))) > 1e-6:
                curves.append(self._curve("spill", name, color=RED))
        y = axis(label("flow", self._display.unit("m3/s")), rangemode="tozero")
        return self._views(f"{node} flows", f"{node}: flows", curves, y)

    def _quality(self, node: str, names: list[str]) -> dict[str, Chart]:
        by_substance = defaultdict(list)
        charts: dict[str, Chart] = {}
        for name in names:
            by_substance[name.partition(".")[2].partition("_")[0], self._unit(name)].append(name)
        for (substance, unit), own in by_substance.items():
            curves = [
                self._curve(name.partition(".")[2], name, at_end=True, color=colour)
                for name, colour in zip(own, cycle(PALETTE))
            ]
            mode = "normal" if units.convertible(unit, "degC") else "tozero"  # a temperature's 0 is arbitrary
            y = axis(label(substance, unit), rangemode=mode)
            charts |= self._views(f"{node} {substance}", f"{node}: {substance}", curves, y)
        return charts

    def _by_month(self, variable: VariableInfo) -> Chart:
        months = np.roll(np.arange(12), 1 - int(self._time.month[0]))
        row, baseline = self._run.solutions.loc[self._solution], self._run.info.baseline
        curve = {"type": "scatter", "mode": "lines+markers", "x": [words.MONTHS[month] for month in months]}
        values = [float(row[f"{variable.name}[{month + 1}]"]) for month in months]
        traces = [curve | {"name": text(variable.name), "y": values, "line": {"color": BLUE}}]
        if baseline and variable.name in baseline.variables:
            traces.append(curve | baseline_look() | {"y": [baseline.variables[variable.name][m] for m in months]})
        y = axis(label(variable.name, variable.unit))
        return chart(f"{variable.name} by month", traces, axis(type="category"), y, showlegend=True)

    def _power(self, names: list[str]) -> Chart:
        """Plants stacked, and pumps below the axis. Over several years, single steps would only blur."""
        monthly = len(self._time) > 800 and len(self._time.months) > 24
        traces = []
        for name in names:
            values = self._shown(name, self._series[name])
            pump = name.count(".") == 1  # a pump is a node, and a plant an outlet
            trace = line(self._time, Curve(name.removesuffix(".power"), values, {}))
            if monthly:
                months = self._time.months
                trace |= {"x": milliseconds(months.starts), "y": months.means(values)}
            elif len(values) > MOST_STEPS or (values == values[0]).all():
                starts = np.arange(len(values))[:: -(-len(values) // MOST_STEPS)]
                means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
                trace |= {"x": milliseconds(self._time.starts[starts]), "y": means}
            look = {"stackgroup": "pumps" if pump else "plants", "line": {"width": 0.5, "shape": "hv"}}
            traces.append(trace | look | {"y": -trace["y"] if pump else trace["y"]})
        y = axis(label("power", self._unit(names[0])), rangemode="tozero")
        return chart("Power, monthly means" if monthly else "Power", traces, axis(type="date"), y, showlegend=True)
