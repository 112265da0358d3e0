"""The charts that figures ask for: flow duration, flood peaks, and a series against its reference."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from forebay.report.lines import Curve, line
from forebay.report.style import BLUE, INK, MUTED, ORANGE, RED, Chart, Trace, axis, baseline_look, chart, label
from forebay.runs.display import Display
from forebay.runs.info import Comparison
from forebay.runs.record import Record
from forebay.timeline import Timeline

_DURATION_POINTS = 400


class Comparisons:
    def __init__(self, run: Record, series: Mapping[str, np.ndarray], time: Timeline) -> None:
        self._pairs, self._series, self._baseline, self._time = run.info.comparisons, series, run.traces.baseline, time
        self._display = Display(run.info.units)
        self._regulated = any(node.kind == "Reservoir" for node in run.info.nodes)

    def charts(self) -> dict[str, Chart]:
        charts = {}
        for pair in self._pairs:
            draw = {"duration": self._duration, "peaks": self._peaks, "fit": self._fit}[pair.plot]
            if not self._repeats(pair) and (drawn := draw(pair)) is not None:
                charts[f"{pair.name} {pair.plot}"] = drawn
        return charts

    def _repeats(self, pair: Comparison) -> bool:
        """Whether an earlier figure makes the same comparison, as NSE and KGE do."""
        return pair.plot == "fit" and any(
            (other.plot, other.signal) == ("fit", pair.signal)
            and self._series[other.reference or ""].tobytes() == self._series[pair.reference or ""].tobytes()
            for other in self._pairs[: self._pairs.index(pair)]
        )

    def _shown(self, pair: Comparison, key: str | None) -> np.ndarray:
        return self._display.show(self._series[key or ""], pair.unit)[0]

    def _label(self, name: str, pair: Comparison) -> str:
        return label(name, self._display.unit(pair.unit))

    def _flows(self, pair: Comparison) -> list[tuple[np.ndarray, Trace]]:
        """The regulated flow, the natural one and the baseline's, each with its look."""
        alike = [other for other in self._pairs if other.plot == "duration" and other.signal == pair.signal]
        natural = next((other.reference for other in [pair, *alike] if other.reference), None)
        both = [("regulated", pair.of, BLUE), ("natural", natural, MUTED)]
        flows: list[tuple[np.ndarray, Trace]] = [
            (self._shown(pair, key), {"name": name, "line": {"color": colour}}) for name, key, colour in both if key
        ]
        if pair.of in self._baseline:
            flows.append((self._display.show(self._baseline[pair.of], pair.unit)[0], baseline_look()))
        return flows

    def _duration(self, pair: Comparison) -> Chart | None:
        if len(self._time) < 60 or not self._regulated:
            return None
        exceeded = np.linspace(0, 100, _DURATION_POINTS)
        traces = [
            {"type": "scatter", "mode": "lines", "x": exceeded, "y": np.percentile(values, 100 - exceeded), **look}
            for values, look in self._flows(pair)
        ]
        x, y = axis("share of the time exceeded [%]"), axis(self._label("flow", pair), rangemode="tozero")
        return chart(f"Flow duration {_subject(pair)}", traces, x, y, showlegend=True)

    def _peaks(self, pair: Comparison) -> Chart | None:
        years = self._time.years
        if len(years) < 3 or not self._regulated:
            return None
        periods = len(years) / np.arange(len(years), 0, -1)
        traces: list[Trace] = [
            {"type": "scatter", "mode": "lines+markers", "x": periods, "y": np.sort(years.maxima(values)), **look}
            for values, look in self._flows(pair)
        ]
        if pair.above:
            level = [float(self._shown(pair, pair.above).mean())] * 2
            look = {"name": "threshold", "line": {"color": RED, "dash": "dash"}}
            traces.append({"type": "scatter", "mode": "lines", "x": [1, len(years)], "y": level, **look})
        y = axis(self._label("yearly peak", pair), rangemode="tozero")
        return chart(f"Flood peaks {_subject(pair)}", traces, axis("return period [years]"), y, showlegend=True)

    def _fit(self, pair: Comparison) -> Chart:
        observed = self._shown(pair, pair.reference)
        reference = line(self._time, Curve("reference", observed, {"color": ORANGE}))
        if np.isnan(observed).mean() > 0.3:
            reference |= {"mode": "markers", "marker": {"size": 4, "color": INK}}
        traces = [reference, line(self._time, Curve("simulated", self._shown(pair, pair.of), {"color": BLUE}))]
        x, y = axis(type="date"), axis(self._label(pair.signal, pair))
        return chart(f"{pair.signal or pair.name} against its reference", traces, x, y, showlegend=True)


def _subject(pair: Comparison) -> str:
    return f"of {pair.signal}" if pair.signal else "of all that leaves the system"
