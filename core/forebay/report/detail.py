"""Charts of one solution through time."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from forebay import units
from forebay.errors import InputError
from forebay.report.profiles import heat_map
from forebay.report.style import BLUE, INK, MUTED, ORANGE, RED, Chart, axis, chart, label, text
from forebay.runs.info import Comparison
from forebay.runs.record import Record
from forebay.timeline import Timeline

MOST_NODES = 20
MOST_STEPS = 12_000
_DASHES = ("dash", "dot", "dashdot", "longdash")
_DURATION_POINTS = 400


class Detail:
    def __init__(self, run: Record, solution: int) -> None:
        shown = run.info.representatives
        if solution not in shown:
            raise InputError(f"The run has series for the solutions {shown}. Simulate another with --solution.")
        self._run, self._row = run, shown.index(solution)
        self._series = {name: values[shown.index(solution)] for name, values in run.traces.details.items()}
        self._edges = np.append(run.traces.starts, run.traces.ends[-1])
        self._time = Timeline(self._edges)

    def _line(self, name: str, values: np.ndarray, at_end: bool = False, **line: Any) -> dict[str, Any]:
        times = self._run.traces.ends if at_end else self._run.traces.starts
        few = len(values) <= 400
        stairs = few and not at_end
        if stairs:  # the last needs a width too
            times, values = self._edges, np.append(values, values[-1])
        times = times.astype("M8[ms]").astype(float)
        spans = np.diff(times)
        if (values == values[0]).all():
            where: dict[str, Any] = {"x": times[[0, -1]], "y": values[[0, -1]]}
        elif len(values) > MOST_STEPS:
            kept = _extremes(values)
            where = {"x": times[kept], "y": values[kept]}
        else:
            where = (
                {"x0": times[0], "dx": spans[0], "y": values}
                if len(spans) and np.ptp(spans) == 0
                else {"x": times, "y": values}
            )
        shape = {"shape": "hv"} if stairs else {}
        return {
            "type": "scatter",
            "mode": "lines",
            "name": text(name),
            **where,
            "line": {"width": 1.8 if few else 1, **shape, **line},
        }

    def _chart(self, title: str, traces: list[dict[str, Any]], y: str, **more: Any) -> Chart:
        return chart(title, traces, axis(type="date"), axis(y, **more), showlegend=True)

    def charts(self) -> dict[str, Chart]:
        about = self._run.info.signals
        groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name in about:
            if name in self._series:
                groups[name.partition(".")[0]][about[name].plot].append(name)
        charts = {}
        for node, plots in list(groups.items())[-MOST_NODES:]:
            if plots["level"]:
                charts[f"{node} level"] = self._levels(node, plots["level"][0], plots["zone"])
            if plots["release"]:
                charts[f"{node} flows"] = self._flows(node, plots["release"], plots["spill"])
        if power := [name for plots in groups.values() for name in plots["power"]][-MOST_NODES:]:
            charts["power"] = self._power(power)
        for node, plots in list(groups.items())[-MOST_NODES:]:
            by_substance = defaultdict(list)
            for name in plots["quality"]:
                by_substance[name.partition(".")[2].partition("_")[0], about[name].unit].append(name)
            for (substance, unit), names in by_substance.items():
                traces = [self._line(name.partition(".")[2], self._series[name], True) for name in names]
                mode = "normal" if units.convertible(unit, "degC") else "tozero"  # a temperature's 0 is arbitrary
                charts[f"{node} {substance}"] = self._chart(
                    f"{node}: {substance}", traces, label(substance, unit), rangemode=mode
                )
        for info, profile in list(zip(self._run.info.profiles, self._run.traces.profiles))[-MOST_NODES:]:
            charts[f"{info.name} profile"] = heat_map(info, profile, self._row, self._edges)
        for name in [name for plots in groups.values() for name in plots["external"]][:MOST_NODES]:
            column = name.rpartition(".")[2]
            line = self._line(column, self._series[name], color=BLUE)
            charts[name] = self._chart(name, [line], label(column, about[name].unit))
        for pair in self._run.info.comparisons:
            draw = {"duration": self._duration, "peaks": self._peaks, "fit": self._fit}[pair.plot]
            if not self._repeats(pair) and (drawn := draw(pair)) is not None:
                charts[f"{pair.name} {pair.plot}"] = drawn
        return charts

    def _repeats(self, pair: Comparison) -> bool:
        """Whether an earlier figure makes the same comparison, as NSE and KGE do."""
        pairs = self._run.info.comparisons
        return pair.plot == "fit" and any(
            (other.plot, other.signal) == ("fit", pair.signal)
            and self._series[other.reference or ""].tobytes() == self._series[pair.reference or ""].tobytes()
            for other in pairs[: pairs.index(pair)]
        )

    def _levels(self, node: str, level: str, zones: list[str]) -> Chart:
        unit = self._run.info.signals[level].unit
        scale, unit, word = (1e-6, "hm3", "storage") if unit == "m3" else (1.0, unit, "level")
        traces = [self._line(word, self._series[level] * scale, True, color=BLUE)]
        for i, zone in enumerate(zones):
            name = zone.rpartition(".")[2].rpartition("_")[0].replace("_", " ")
            colour = MUTED if name == "full" else ORANGE
            traces.append(
                self._line(name, self._series[zone] * scale, color=colour, width=1.3, dash=_DASHES[i % len(_DASHES)])
            )
        return self._chart(f"{node}: {word}", traces, label(word, unit))

    def _flows(self, node: str, releases: list[str], spills: list[str]) -> Chart:
        inflow = [name for name in releases if name == f"{node}.inflow"]
        traces = [self._line("inflow", self._series[name], color="#b4c2cb") for name in inflow]
        outlets = [name for name in releases if name not in inflow]
        for name, colour in zip(outlets, [BLUE, "#2a8c62", "#8a5fb0", ORANGE] * len(outlets)):
            traces.append(self._line(name.partition(".")[2].removesuffix(".flow"), self._series[name], color=colour))
        traces += [
            self._line("spill", self._series[name], color=RED) for name in spills if self._series[name].max() > 1e-6
        ]
        return self._chart(f"{node}: flows", traces, label("flow", "m3/s"), rangemode="tozero")

    def _power(self, names: list[str]) -> Chart:
        """Plants stacked, and pumps below the axis. Over several years, single steps would only blur."""
        monthly = len(self._time) > 800 and len(self._time.months) > 24
        traces = []
        for name in names:
            values, pump = self._series[name], name.count(".") == 1  # a pump is a node, and a plant an outlet
            trace = self._line(name.removesuffix(".power"), values)
            if monthly:
                months = self._time.months
                trace |= {"x": months.starts.astype("M8[ms]").astype(float), "y": months.means(values)}
            elif len(values) > MOST_STEPS or (values == values[0]).all():
                starts = np.arange(len(values))[:: -(-len(values) // MOST_STEPS)]
                means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
                trace |= {"x": self._time.starts[starts].astype("M8[ms]").astype(float), "y": means}
            look = {"stackgroup": "pumps" if pump else "plants", "line": {"width": 0.5, "shape": "hv"}}
            traces.append(trace | look | {"y": -trace["y"] if pump else trace["y"]})
        unit = self._run.info.signals[names[0]].unit
        return self._chart(
            "Power, monthly means" if monthly else "Power", traces, label("power", unit), rangemode="tozero"
        )

    def _pair(self, pair: Comparison) -> list[tuple[str, np.ndarray, str]]:
        alike = [
            other for other in self._run.info.comparisons if other.plot == "duration" and other.signal == pair.signal
        ]
        natural = next((other.reference for other in [pair, *alike] if other.reference), None)
        both = [("regulated", pair.of, BLUE), ("natural", natural, MUTED)]
        return [(name, self._series[key], colour) for name, key, colour in both if key]

    def _duration(self, pair: Comparison) -> Chart | None:
        if len(self._time) < 60 or not any(node.kind == "Reservoir" for node in self._run.info.nodes):
            return None
        exceeded = np.linspace(0, 100, _DURATION_POINTS)
        traces = [
            {"type": "scatter", "mode": "lines", "name": name, "line": {"color": colour}}
            | {"x": exceeded, "y": np.percentile(values, 100 - exceeded)}
            for name, values, colour in self._pair(pair)
        ]
        y = axis(label("flow", pair.unit), rangemode="tozero")
        return chart(
            f"Flow duration {_subject(pair)}",
            traces,
            axis("share of the time exceeded [%]"),
            y,
            showlegend=True,
        )

    def _peaks(self, pair: Comparison) -> Chart | None:
        years = self._time.years
        if len(years) < 3 or not any(node.kind == "Reservoir" for node in self._run.info.nodes):
            return None
        periods = len(years) / np.arange(len(years), 0, -1)
        traces: list[dict[str, Any]] = [
            {"type": "scatter", "mode": "lines+markers", "name": name, "line": {"color": colour}}
            | {"x": periods, "y": np.sort(years.maxima(values))}
            for name, values, colour in self._pair(pair)
        ]
        if pair.above:
            level = [float(self._series[pair.above].mean())] * 2
            look = {"name": "threshold", "line": {"color": RED, "dash": "dash"}}
            traces.append({"type": "scatter", "mode": "lines", "x": [1, len(years)], "y": level, **look})
        y = axis(label("yearly peak", pair.unit), rangemode="tozero")
        return chart(f"Flood peaks {_subject(pair)}", traces, axis("return period [years]"), y, showlegend=True)

    def _fit(self, pair: Comparison) -> Chart:
        reference = self._line("reference", self._series[pair.reference or ""], color=ORANGE)
        if np.isnan(self._series[pair.reference or ""]).mean() > 0.3:
            reference |= {"mode": "markers", "marker": {"size": 4, "color": INK}}
        traces = [reference, self._line("simulated", self._series[pair.of], color=BLUE)]
        return self._chart(f"{pair.signal or pair.name} against its reference", traces, label(pair.signal, pair.unit))


def _subject(pair: Comparison) -> str:
    return f"of {pair.signal}" if pair.signal else "of all that leaves the system"


def _extremes(values: np.ndarray) -> np.ndarray:
    """The lowest and highest step of each stretch, so that thinning loses no peak."""
    width = -(-2 * len(values) // MOST_STEPS)
    padded = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    picks = [
        np.nan_to_num(padded, nan=np.inf).argmin(axis=1),
        np.nan_to_num(padded, nan=-np.inf).argmax(axis=1),
    ]
    return np.unique(np.minimum(np.array(picks) + width * np.arange(len(padded)), len(values) - 1))
