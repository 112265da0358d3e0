"""The efficiency of a plant that runs the best number of its equal units.

With n of N units running, each passes load · N / n of its own largest flow, where load is the plant's
flow over its largest. The head is the same for any n, so the best n is the most efficient one.
"""

import functools
import itertools

import numpy as np

import forebay as fb

_ROUNDING = 1 + 1e-12  # a load of exactly n / N must not start another unit


def best_efficiency(
    b: fb.Builder, table: fb.Table, units: int, flow: fb.Signal, max_flow: fb.Signal, head: fb.Signal | None
) -> tuple[fb.Signal, fb.Signal]:
    """The efficiency and the number of units running. `head` is a share of the rated head."""
    check_shares(table)
    load = b.apply(_load, flow, max_flow)
    if "head" not in table:
        table.rising("flow")
        loads, efficiencies, running = _envelope(*map(tuple, whole_range(table["flow"], table["efficiency"])), units)
        if isinstance(max_flow, fb.Constant) and max_flow.value > 0:  # saves a division in every step
            load, loads = flow, loads * max_flow.value
        return b.lookup(load, loads, efficiencies), b.lookup(load, loads, running)
    heads, flows = np.unique(table["head"]), np.unique(np.r_[0, table["flow"], 1])
    chart = []
    for rows in (np.flatnonzero(table["head"] == each) for each in heads):
        if (np.diff(table["flow"][rows]) <= 0).any():
            raise table.problem("At each head the flow must rise from row to row. Sort the rows.", "flow", rows[0])
        chart.append(np.interp(flows, *whole_range(table["flow"][rows], table["efficiency"][rows])))
    assert head is not None
    return b.apply(_best_on_chart, load, head, units, heads, flows, np.array(chart))


def check_shares(table: fb.Table) -> None:
    for column in ("flow", "efficiency"):
        if len(wrong := np.flatnonzero((table[column] < 0) | (table[column] > 1))):
            raise table.problem(
                f"The {column} is a share from 0 to 1. Correct it, or set its unit to %.", column, wrong[0]
            )


def _load(flow: float, max_flow: float) -> float:
    return flow / max_flow if max_flow > 0 else 0.0


def whole_range(flows: np.ndarray, efficiencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A curve from no flow, where it is 0 unless given, to full flow."""
    whole = np.unique(np.r_[0, flows, 1])
    return whole, np.interp(whole, flows, efficiencies, left=0)


@functools.lru_cache(64)  # the members of an ensemble have the same plants
def _envelope(
    flows: tuple[float, ...], efficiencies: tuple[float, ...], units: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best efficiency and number of units at every load, exactly, so that a step needs one lookup."""
    counts = np.arange(1, units + 1)

    def curves(load: float) -> np.ndarray:
        return np.interp(load * units / counts, flows, efficiencies)

    corners = np.unique(np.round(np.outer(counts / units, flows), 14))
    pieces: list[list[float]] = []  # from, to, efficiency at each, units, segment of the unit's curve
    for left, right in itertools.pairwise(corners):
        start, end = curves(left), curves(right)
        with np.errstate(all="ignore"):
            crossings = (start[:, None] - start) / ((start[:, None] - start) - (end[:, None] - end))
        cuts = np.unique(np.round(np.r_[0, crossings[(crossings > 0) & (crossings < 1)], 1], 12))
        for a, z in itertools.pairwise(left + cuts * (right - left)):
            middle = (a + z) / 2
            best = int(np.argmax(np.where(middle * units <= counts, np.round(curves(middle), 13), -1)))
            which = [best + 1, int(np.searchsorted(flows, middle * units / counts[best]))]
            if pieces and pieces[-1][4:] == which:
                pieces[-1][1], pieces[-1][3] = z, curves(z)[best]
            else:
                pieces.append([pieces[-1][1] if pieces else 0.0, z, curves(a)[best], curves(z)[best], *which])
    table = np.array(pieces)
    return table[:, :2].ravel() * _ROUNDING, table[:, 2:4].ravel(), np.repeat(table[:, 4], 2)


def _place(x: float, points: np.ndarray) -> tuple[int, int, float]:
    """The two points about x, and how far x is from the first to the second."""
    i = 0
    while i < len(points) - 2 and x > points[i + 1]:
        i += 1
    if len(points) == 1:
        return 0, 0, 0.0
    return i, i + 1, min(max((x - points[i]) / (points[i + 1] - points[i]), 0.0), 1.0)


def _best_on_chart(
    load: float, head: float, units: float, heads: np.ndarray, flows: np.ndarray, chart: np.ndarray
) -> tuple[float, float]:
    low, high, up = _place(head, heads)
    best, running = -1.0, units
    for n in range(1, int(units) + 1):
        if load * units <= n * _ROUNDING or n == units:
            i, j, across = _place(load * units / n, flows)
            at_low = chart[low, i] + across * (chart[low, j] - chart[low, i])
            at_high = chart[high, i] + across * (chart[high, j] - chart[high, i])
            efficiency = at_low + up * (at_high - at_low)
            if efficiency > best + 1e-13:
                best, running = efficiency, float(n)
    return best, running
