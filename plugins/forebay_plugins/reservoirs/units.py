"""A plant of unequal units: the flows that it can pass, and how it shares them."""

import functools
import math
from typing import Annotated, Any

import numpy as np

import forebay as fb
from forebay_plugins.reservoirs.dispatch import best_sharing
from forebay_plugins.reservoirs.efficiency import check_shares, whole_range
from forebay_plugins.reservoirs.gates import ROUNDING

MOST_UNITS = 12
Curves = tuple[tuple[tuple[float, ...], tuple[float, ...]], ...]  # each unit's flows, and its efficiencies there
# The columns of a plant's table. Each unit's flow and its share of more water follow, in pairs.
OWNS_FROM, START, WIDTH, YIELD, SLOPE, BEND, BEST_SO_FAR, FALLBACK, UNITS = range(9)


class Unit(fb.Settings):
    """One of a plant's unequal units. Its figures are fixed for the run."""

    max_flow: fb.Flow
    """Its full flow."""
    min_flow: fb.Flow = 0
    """It passes at least this, or nothing."""
    efficiency: fb.Fraction | None = None
    """At any flow. Without this or a curve, it has the plant's `efficiency_curve`, or else the plant's `efficiency`."""
    efficiency_curve: Annotated[Any, fb.Columns(flow="", efficiency="")] | None = None
    """In place of `efficiency`: against its share of its own full flow."""

    def curve(self, b: fb.Builder, plant: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
        least, most = b.constant(self.min_flow), b.constant(self.max_flow)
        if most == 0:
            raise self.problem("A unit needs some flow. Correct this, or remove the unit.", "max_flow")
        if least > most * (1 + ROUNDING):
            raise self.problem("This is above the unit's `max_flow`. Correct one of them.", "min_flow")
        if self.efficiency and self.efficiency_curve:
            raise self.problem("Give a unit either `efficiency` or `efficiency_curve`.", "efficiency")
        owner = self if self.efficiency or self.efficiency_curve else plant
        if owner.efficiency_curve:
            table = b.table(owner.efficiency_curve)
            if "head" in table:
                raise owner.problem(
                    "Only equal units take a curve by head. Remove that column, or give `units` as a number.",
                    "efficiency_curve",
                )
            check_shares(table)
            table.rising("flow")
            shares, efficiencies = whole_range(table["flow"], table["efficiency"])
        elif owner.efficiency:
            shares, efficiencies = np.array([0.0, 1.0]), np.full(2, b.constant(owner.efficiency))
        else:
            raise self.problem("This unit has no efficiency. Give it or the plant an `efficiency`, or a curve.")
        flows = np.r_[min(least, most), shares[(shares * most > least * (1 + ROUNDING)) & (shares < 1)] * most, most]
        return tuple(flows), tuple(np.interp(flows / most, shares, efficiencies))


class Dispatch:
    """The yield is Σ efficiency · flow over the units, which is the power for each unit of weight and head."""

    def __init__(self, curves: Curves) -> None:
        self.count, self.full = len(curves), sum(flows[-1] for flows, _ in curves)
        self.full_efficiency = sum(flows[-1] * efficiencies[-1] for flows, efficiencies in curves) / self.full
        self.sizes = [flows[-1] for flows, _ in curves]
        self.gaps = _gaps([(flows[0], flows[-1]) for flows, _ in curves])
        pieces = best_sharing([(np.array(flows), np.array(efficiencies)) for flows, efficiencies in curves])
        with np.errstate(all="ignore"):
            peak = np.where(pieces.bend < 0, np.clip(-pieces.slope / (2 * pieces.bend), 0, pieces.width), pieces.width)
        best = np.maximum.accumulate(np.maximum(pieces.value, pieces.yield_at(peak)))
        ends, fallback = pieces.start + pieces.width, pieces.start.copy()
        for foot, top in self.gaps:
            fallback[np.abs(pieces.start - top) < 1e-8 * self.full] = foot
        # Where two pieces meet at a jump, the flow there belongs to the better one.
        upward = pieces.value[1:] > pieces.yield_at(pieces.width)[:-1]
        edges = np.where(upward, -1e-12, 1e-12) * self.full + (ends[:-1] + pieces.start[1:]) / 2
        owns_from = np.minimum.accumulate(np.r_[-math.inf, edges][::-1])[::-1]
        by_unit = np.stack([pieces.flows, pieces.shares], axis=2).reshape(len(ends), -1)
        self._table = np.c_[owns_from, *pieces[:5], best, fallback, by_unit]
        self.corners = np.unique([0, *np.ravel(self.gaps), *self.sizes, *np.cumsum(sorted(self.sizes)[::-1])])

    def efficiency(self, b: fb.Builder, flow: fb.Signal) -> fb.Signal:
        return b.apply(_efficiency, flow, b.apply(_piece, flow, self._table), self._table)

    def flows(self, b: fb.Builder, flow: fb.Signal) -> list[fb.Signal]:
        piece = b.apply(_piece, flow, self._table)
        return [b.apply(_unit_flow, flow, piece, unit, self._table) for unit in range(self.count)]

    def flow_for(self, b: fb.Builder, power: fb.Signal, per_yield: fb.Signal) -> tuple[fb.Signal, fb.Signal]:
        """The least flow that gives this power; and the same, but below a gap if the power falls within one."""
        return b.apply(_flow_for, power, per_yield, self.full, self._table)


dispatch_of = functools.lru_cache(maxsize=64)(Dispatch)  # each member of an ensemble builds the plant again


def _gaps(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The ranges of flow that no set of units can pass."""
    bands = [(0.0, 0.0)]
    for least, most in ranges:
        bands += [(low + least, high + most) for low, high in bands]
    gaps, reached = [], 0.0
    for low, high in sorted(bands):
        if low > reached * (1 + ROUNDING):
            gaps.append((reached, low))
        reached = max(reached, high)
    return gaps


def _last_below(value: float, table: np.ndarray, column: int) -> int:
    """The last row at which a rising column is below the value, or -1."""
    low, high = -1, len(table)
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle, column] < value:
            low = middle
        else:
            high = middle
    return low


def _piece(flow: float, table: np.ndarray) -> float:
    return float(max(_last_below(flow, table, OWNS_FROM), 0))


def _along(flow: float, row: int, table: np.ndarray) -> float:
    return min(max(flow - table[row, START], 0.0), table[row, WIDTH])


def _efficiency(flow: float, piece: float, table: np.ndarray) -> float:
    row = int(piece)
    x = _along(flow, row, table)
    return (table[row, YIELD] + (table[row, SLOPE] + table[row, BEND] * x) * x) / flow if flow > 0 else 0.0


def _unit_flow(flow: float, piece: float, unit: float, table: np.ndarray) -> float:
    row, column = int(piece), UNITS + 2 * int(unit)
    own = table[row, column] + table[row, column + 1] * _along(flow, row, table)
    return own if (own > ROUNDING * flow) & (flow > 0) else 0.0


def _flow_for(power: float, per_yield: float, full: float, table: np.ndarray) -> tuple[float, float]:
    if not (per_yield > 0 and power > 0):
        return 0.0, 0.0
    needed = power / per_yield
    row = _last_below(needed * (1 - 1e-12), table, BEST_SO_FAR) + 1
    if row == len(table):
        return full, full
    short, slope = needed - table[row, YIELD], table[row, SLOPE]
    if short <= 0:
        return table[row, START], table[row, START if short > -ROUNDING * needed else FALLBACK]
    x = 2 * short / (slope + math.sqrt(max(slope * slope + 4 * table[row, BEND] * short, 0.0)))
    flow = table[row, START] + min(x, table[row, WIDTH])
    return flow, flow


def running(count: float, flow: float) -> float:
    return count + 1.0 if flow > 0 else count
