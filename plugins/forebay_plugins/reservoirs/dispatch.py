"""The best way to share a flow among unequal units, worked out exactly before the run.

All units have one head, so the best sharing is that with the most yield, Σ efficiency · flow. A unit's efficiency is
a polyline, so its yield is made of parabolas. So is the best yield of several: either one side rests at the end of a
parabola, or both gain the same from more water. Units are added one by one, and only the upper envelope is kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# As shares of the plant's full flow.
_EDGE = 1e-9  # a flow this close to a piece counts as on it
_STRIDE = 1e-10  # the narrowest piece
_TIE = 1e-11  # yields this close are equal
_RUNNING = 1e-8  # charged for each running unit, so that of equal choices the fewest and the first are taken
_LEGS = 64  # of the walk up the flows; each looks only at the ways that it meets


class Pieces(NamedTuple):
    """At x past `start`, up to `width`, the yield is value + slope·x + bend·x², and units pass flows + shares·x."""

    start: np.ndarray
    width: np.ndarray
    value: np.ndarray
    slope: np.ndarray
    bend: np.ndarray
    charge: np.ndarray
    flows: np.ndarray  # (piece, unit)
    shares: np.ndarray

    def rows(self, which: np.ndarray) -> "Pieces":
        return Pieces(*(column[which] for column in self))

    def yield_at(self, x: np.ndarray) -> np.ndarray:
        return self.value + (self.slope + self.bend * x) * x

    def part(self, x: np.ndarray, width: np.ndarray) -> "Pieces":
        return self._replace(
            start=self.start + x,
            width=width,
            value=self.yield_at(x),
            slope=self.slope + 2 * self.bend * x,
            flows=self.flows + self.shares * x[:, None],
        )


def best_sharing(units: Sequence[tuple[np.ndarray, np.ndarray]]) -> Pieces:
    """From each unit's flows, least to most, and its efficiencies there. The pieces come in order of flow."""
    full = sum(flows[-1] for flows, _ in units)
    plant, *others = (_unit(flows / full, efficiencies, i, len(units)) for i, (flows, efficiencies) in enumerate(units))
    for unit in others:
        plant = _envelope(_together(plant, unit))
    plant = plant if others else _envelope(plant)
    scaled = {name: getattr(plant, name) * full for name in ("start", "width", "value", "flows")}
    return plant._replace(bend=plant.bend / full, **scaled)


def _unit(flows: np.ndarray, efficiencies: np.ndarray, place: int, count: int) -> Pieces:
    """At rest, and then each segment of its curve."""
    start, width, at_start = np.r_[0, flows[:-1]], np.r_[0, np.diff(flows)], np.r_[0, efficiencies[:-1]]
    rise = np.r_[0, np.diff(efficiencies)] / np.where(width > 0, width, 1)
    charge = (np.arange(len(start)) > 0) * _RUNNING * (1 + place / count**2)
    own = np.tile(np.eye(count)[place], (len(start), 1))
    return Pieces(start, width, start * at_start, at_start + start * rise, rise, charge, own * start[:, None], own)


def _together(first: Pieces, second: Pieces) -> Pieces:
    """Every way of running a piece of each that can be the best at some flow."""
    i, j = np.indices((len(first.start), len(second.start))).reshape(2, -1)
    a, b = first.rows(i), second.rows(j)
    none, whole = np.zeros(len(i)), np.ones(len(i))
    ways = [_moving(a, b, none, rest, whole, a.width) for rest in (none, b.width)]
    ways += [_moving(a, b, rest, none, none, b.width) for rest in (none, a.width)]

    def margins(piece: Pieces) -> tuple[np.ndarray, np.ndarray]:
        return piece.slope, piece.slope + 2 * piece.bend * piece.width

    # Both move where their marginal yields can be equal, and a trade between them only loses.
    (a_low, a_high), (b_low, b_high) = np.sort(margins(a), axis=0), np.sort(margins(b), axis=0)
    low, high = np.maximum(a_low, b_low), np.minimum(a_high, b_high)
    both = (low < high) & (a.bend + b.bend < 0)
    a, b, low, high = a.rows(both), b.rows(both), low[both], high[both]
    concave = a.bend * b.bend > 0  # otherwise the margin rises with the flow
    margin = np.where(concave, high, low)
    x, y = (margin - a.slope) / (2 * a.bend), (margin - b.slope) / (2 * b.bend)
    ways.append(_moving(a, b, x, y, b.bend / (a.bend + b.bend), (high - low) * np.abs(1 / a.bend + 1 / b.bend) / 2))
    return Pieces(*map(np.concatenate, zip(*ways)))


def _moving(a: Pieces, b: Pieces, x: np.ndarray, y: np.ndarray, share: np.ndarray, width: np.ndarray) -> Pieces:
    """From x on `a` and y on `b`, with `a` taking a share of any more water."""
    a, b, rest = a.part(x, width), b.part(y, width), 1 - share
    return Pieces(
        a.start + b.start,
        width,
        a.value + b.value,
        a.slope * share + b.slope * rest,
        a.bend * share**2 + b.bend * rest**2,
        a.charge + b.charge,
        a.flows + b.flows,
        a.shares * share[:, None] + b.shares * rest[:, None],
    )


def _envelope(ways: Pieces) -> Pieces:
    """Walk up the flows, and follow the best way until it ends or another overtakes it."""
    ways = ways.rows(np.argsort(-ways.width, kind="stable"))  # of equals, the longest
    first, last = ways.start - _EDGE, ways.start + ways.width + _EDGE
    bare = ways._replace(flows=ways.flows[:, :0], shares=ways.shares[:, :0])
    flow, top = 0.0, last.max()
    kept: list[tuple[int, float, float]] = []
    near, horizon = np.empty(0, int), 0.0  # the ways that begin before the horizon and have not ended
    while (here := flow + _STRIDE) < top:
        if here >= horizon:
            horizon = here + top / _LEGS
            near = np.flatnonzero((first < horizon) & (last > here))
        near = near[last[near] > here]
        if not len(begun := near[first[near] <= here]):
            flow = first[first > here].min()
            continue
        now = bare.rows(begun)
        worth = now.yield_at(here - now.start) - now.charge
        best = begun[np.argmax(worth >= worth.max() - _TIE / 2)]
        end = min(last[best], horizon)
        rivals = near[first[near] < end]
        since, until = np.maximum(first[rivals], here), np.minimum(last[rivals], end)
        end = min(end, _overtaken(bare.rows(np.full(len(rivals), best)), bare.rows(rivals), since, until))
        if kept and kept[-1][0] == best:
            flow = kept.pop()[1]
        kept.append((best, flow, end))
        flow = end
    which, since, until = map(np.array, zip(*kept))
    ways = ways.rows(which)
    x, z = (np.clip(edge - ways.start, 0, ways.width) for edge in (since, until))
    return ways.part(x, z - x)


def _overtaken(best: Pieces, rivals: Pieces, since: np.ndarray, until: np.ndarray) -> float:
    """The least flow at which a rival is ahead."""
    best, rivals = (each.part(since - each.start, each.width) for each in (best, rivals))
    lead = (rivals.value - rivals.charge) - (best.value - best.charge) - _TIE
    slope, bend = rivals.slope - best.slope, rivals.bend - best.bend
    with np.errstate(all="ignore"):
        x = np.where(lead > 0, 0, -2 * lead / (slope + np.sqrt(slope**2 - 4 * bend * lead)))
    return float(np.min(since + x, where=(x >= 0) & (since + x < until), initial=np.inf))
