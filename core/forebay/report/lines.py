"""Series through time: step by step, or month by month where the steps would run together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from forebay.report.style import Trace, band, baseline_look, text
from forebay.timeline import Timeline

MOST_STEPS = 12_000
MOST_MONTHS = 360  # more would run together too


class Curve(NamedTuple):
    """A series as it is to be drawn, in the units of its chart."""

    name: str
    values: np.ndarray
    look: dict[str, Any]  # Plotly's `line`
    at_end: bool = False
    baseline: np.ndarray | None = None
    guide: bool = False  # a zone or a need, which the other series are held against


def milliseconds(times: np.ndarray) -> np.ndarray:
    return times.astype("M8[ms]").astype(float)


def line(time: Timeline, curve: Curve, most: int = MOST_STEPS) -> Trace:
    values, times = curve.values, time.ends if curve.at_end else time.starts
    few = len(values) <= 400
    stairs = few and not curve.at_end
    if stairs:  # the last needs a width too
        times, values = np.append(times, time.ends[-1]), np.append(values, values[-1])
    times = milliseconds(times)
    spans = np.diff(times)
    if (values == values[0]).all():
        where: dict[str, Any] = {"x": times[[0, -1]], "y": values[[0, -1]]}
    elif len(values) > min(3 * most, MOST_STEPS):  # a point that has its own time takes three times the room
        kept = _extremes(values, most)
        where = {"x": times[kept], "y": values[kept]}
    elif len(spans) and np.ptp(spans) == 0:
        where = {"x0": times[0], "dx": spans[0], "y": values}
    else:
        where = {"x": times, "y": values}
    look = {"width": 1.8 if few else 1, **({"shape": "hv"} if stairs else {}), **curve.look}
    return {"type": "scatter", "mode": "lines", "name": text(curve.name), **where, "line": look}


def lines(time: Timeline, curves: Sequence[Curve], most: int = MOST_STEPS) -> list[Trace]:
    """A line for each curve, and after them one for each baseline."""
    traces = [line(time, curve, most) for curve in curves]
    for curve, look in baselines(curves):
        trace = line(time, curve._replace(look={}), most)
        traces.append(trace | look | {"line": trace["line"] | look["line"]})
    return traces


def baselines(curves: Sequence[Curve]) -> list[tuple[Curve, dict[str, Any]]]:
    """Each baseline as a curve, with its look. They share one entry in the legend."""
    own = [curve._replace(values=curve.baseline) for curve in curves if curve.baseline is not None]
    looks = [baseline_look(curve.look["color"] if len(own) > 1 else None) for curve in own]
    return [(curve, looks[i] | {"showlegend": not i, "hovertext": text(curve.name)}) for i, curve in enumerate(own)]


def _extremes(values: np.ndarray, most: int) -> np.ndarray:
    """The lowest and highest step of each stretch, so that thinning loses no peak."""
    width = -(-2 * len(values) // most)
    padded = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    picks = [
        np.nan_to_num(padded, nan=np.inf).argmin(axis=1),
        np.nan_to_num(padded, nan=-np.inf).argmax(axis=1),
    ]
    return np.unique(np.minimum(np.array(picks) + width * np.arange(len(padded)), len(values) - 1))


class Ranges:
    """The mean of each month or year, in a band from its lowest step to its highest."""

    def __init__(self, time: Timeline, most: int = MOST_STEPS) -> None:
        month = (time.starts.astype("M8[M]") - time.starts[0].astype("M8[M]")).astype(int)
        yearly = month[-1] > min(most, MOST_MONTHS)
        self.word = "yearly" if yearly else "monthly"
        self._seconds = time.seconds
        self._firsts = np.unique(month // (12 if yearly else 1), return_index=True)[1]
        edges = milliseconds(np.append(time.starts[self._firsts], time.ends[-1]))
        self._middles = (edges[:-1] + edges[1:]) / 2

    def traces(self, curves: Sequence[Curve]) -> list[Trace]:
        """Zones and needs come after the bands, so as to lie on top."""
        traces = [self._means(curve) for curve in curves if not curve.guide]
        for curve in reversed(curves):
            low, high = (pick.reduceat(curve.values, self._firsts) for pick in (np.fmin, np.fmax))
            if (low < high).any():
                look = {"name": text(curve.name), "showlegend": False}
                traces += band(
                    {"x": self._middles}, low, high, curve.look["color"], 0.1 if curve.guide else 0.2, **look
                )
        traces += [self._means(curve) for curve in curves if curve.guide]
        return traces + [
            self._means(curve) | look | {"line": look["line"] | {"width": 1}} for curve, look in baselines(curves)
        ]

    def _means(self, curve: Curve) -> Trace:
        if (curve.values == curve.values[0]).all():
            where = {"x": self._middles[[0, -1]], "y": curve.values[[0, -1]]}
        else:
            totals, seconds = (np.add.reduceat(each * self._seconds, self._firsts) for each in (curve.values, 1))
            where = {"x": self._middles, "y": (totals / seconds).astype(np.float32)}
        return {
            "type": "scatter",
            "mode": "lines",
            "name": text(curve.name),
            "legendgroup": text(curve.name),
            **where,
            "line": curve.look | {"width": 1},
        }
