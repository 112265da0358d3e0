"""The years of a long run laid over each other, as bands of percentiles by time of year."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from forebay.report.lines import Curve, baselines, milliseconds
from forebay.report.style import Chart, Trace, axis, band, chart, text
from forebay.timeline import DAY, Timeline

LONG = 5 * 366 * DAY  # seconds, beyond which a run has a seasonal view
_BANDS = (("lowest to highest", 0, 100, 0.1), ("10 to 90%", 10, 90, 0.17), ("25 to 75%", 25, 75, 0.25))
_WIDE = _BANDS[1]


class Seasons:
    """The year starts with the run's first month, and has no 29 February. `every` thins its days."""

    def __init__(self, time: Timeline) -> None:
        first = time.starts[0].astype("M8[M]")
        count = (time.ends[-1].astype("M8[M]") - first).astype(int) // 12 + 1
        shown = np.datetime64("2001-01") + first.astype(int) % 12
        self._days = np.arange(shown, shown + np.timedelta64(12, "M"), dtype="M8[D]")
        months = self._days.astype("M8[M]")
        own = first + (months - shown) + np.timedelta64(12, "M") * np.arange(count)[:, None]
        days = (own.astype("M8[D]") + (self._days - months)).astype("M8[s]").astype(float)
        parts = int(np.ceil(DAY / np.median(time.seconds)))
        # Rows are the years, once for each step of a day, and columns are the days.
        self._ends = (days + DAY / parts * np.arange(1, parts + 1)[:, None, None]).reshape(-1, len(self._days))
        self._edges = np.append(time.starts, time.ends[-1]).astype("M8[s]").astype(float)
        self._steps = np.searchsorted(self._edges, self._ends - DAY / parts / 2, side="right") - 1

    def percentiles(self, curve: Curve, shares: Sequence[float]) -> np.ndarray:
        """A row for each percentile. A mean holds throughout its step, and a state moves evenly between two ends."""
        if curve.at_end:
            table = np.interp(self._ends, self._edges[1:], curve.values, left=np.nan, right=np.nan)
        else:
            table = np.append(curve.values, np.nan)[self._steps]  # what is outside the run lands on the NaN
        table.sort(axis=0)  # np.nanpercentile would go day by day
        ranks = np.outer(shares, np.maximum(np.isfinite(table).sum(axis=0) - 1, 0)) / 100
        below, above = (np.take_along_axis(table, whole(ranks).astype(int), 0) for whole in (np.floor, np.ceil))
        return (below + (above - below) * (ranks % 1)).astype(np.float32)

    def chart(self, title: str, curves: Sequence[Curve], y: dict[str, Any], every: int = 1) -> Chart:
        """One series has three bands. Several have one each, and a zone or a need has its median alone."""
        alone = sum(not curve.guide for curve in curves) == 1
        bands: list[Trace] = []
        medians: list[Trace] = []
        for curve in curves:
            where, name = self._where(curve, every), text(curve.name)
            drawn = () if curve.guide else _BANDS if alone else (_WIDE,)
            shares = [0, 10, 25, 50, 75, 90, 100]
            at = dict(zip(shares, self.percentiles(curve, shares)[:, ::every]))
            for words, low, high, opacity in drawn:
                joined: Trace = {"name": f"{name}, {words}", "legendgroup": name, "showlegend": False}
                look: Trace = {"name": words} if alone else joined
                bands += band(where, at[low], at[high], curve.look["color"], opacity, **look)
            # A curve by day of the year slips a day in leap years, and is still the same curve.
            moves = curve.guide and np.mean(at[90] - at[10]) > 0.02 * np.ptp(curve.values)
            named: Trace = {"name": f"{name}, median" if moves or (alone and drawn) else name, "legendgroup": name}
            medians.append(_line(where, at[50]) | named | {"line": {"width": 1.8, **curve.look}})
        for curve, look in baselines(curves):
            low, median, high = self.percentiles(curve, [10, 50, 90])[:, ::every]
            where = self._where(curve, every)
            medians.append(_line(where, median) | look)
            edge: Trace = look | {"showlegend": False, "line": look["line"] | {"width": 1, "dash": "dot"}}
            if alone:
                medians += [_line(where, y) | edge | {"hovertext": word} for y, word in ((low, "10%"), (high, "90%"))]
        x = axis(type="date", tickformat="%b", hoverformat="%-d %b", dtick="M1", ticklabelmode="period")
        more = "" if alone else f", median and {_WIDE[0]}"
        drawing = chart(f"{title} by time of year{more}", bands + medians, x, y, showlegend=True)
        drawing["layout"]["legend"]["traceorder"] = "normal"
        return drawing

    def _where(self, curve: Curve, every: int) -> dict[str, float]:
        return {"x0": float(milliseconds(self._days[0])) + 1000 * DAY * curve.at_end, "dx": 1000.0 * DAY * every}


def _line(where: dict[str, float], values: np.ndarray) -> Trace:
    return {"type": "scatter", "mode": "lines", **where, "y": values}
