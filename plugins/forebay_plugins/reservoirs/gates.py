"""Outlets that make no power."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field

import forebay as fb

GRAVITY = 9.80665


def within(b: fb.Builder, wanted: fb.Signal, most: fb.Signal) -> fb.Signal:
    """The lesser of two flows, declared as a limit for linear programs."""
    flow = wanted.at_most(most)
    b.linear.limited(flow, wanted, most)
    return flow


def _unless_running(flow: float, other: float) -> float:
    return 0.0 if other > 0 else flow


def _at_least(flow: float, available: float, least: float) -> float:
    return flow if min(flow, available) >= least * (1 - 1e-9) else 0.0


class Gate(fb.Outlet):
    """A controlled release: for supply, an environmental flow, or a bottom outlet.

    flow = min(request, max_flow, what the rule and the outlets before it have left)
    """

    request: fb.Flow | None = None
    """By default, all that it can take."""
    max_flow: fb.Flow | None = None
    """Its capacity."""
    min_flow: fb.Flow | None = None
    """If less than this would pass, it stays shut."""
    elevation: fb.Level | None = None
    """Of the intake. Nothing is drawn below it, and a water-quality column draws from this depth."""
    gates: list[fb.Level] | None = Field(default=None, min_length=2, max_length=20)
    """In place of `elevation`: the levels of several intakes, which are [blended](heat.md#blending)."""
    target_temperature: fb.Temperature | None = None
    """What the `gates` aim for."""
    shares_tunnel_with: str | None = None
    """A pump. This outlet is shut in any step in which that runs."""

    def sill(self, b: fb.Builder) -> fb.Signal | None:
        if bool(self.gates) != bool(self.target_temperature) or (self.gates and self.elevation):
            raise self.problem("Give either an `elevation`, or `gates` with a `target_temperature`.")
        if self.gates:
            return fb.Constant(min(map(b.constant, self.gates)))
        return b.signal(self.elevation) if self.elevation else None

    def asked(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        most = b.signal(self.max_flow) if self.max_flow else fb.Constant(math.inf)
        return within(b, b.signal(self.request), most) if self.request else most

    def wanted(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        flow = self.asked(b, pool)
        if self.min_flow:
            asked, least = flow, b.signal(self.min_flow)
            flow = b.apply(_at_least, asked, pool.available, least)
            b.linear.switched(flow, asked, on=asked.at_most(pool.available) - least, needs=least - asked)
        if self.shares_tunnel_with:
            asked, pumped = flow, b.read(f"{self.shares_tunnel_with}.flow", "m3/s", self, "shares_tunnel_with")
            flow = b.apply(_unless_running, asked, pumped)
            b.linear.switched(flow, asked, on=0 - pumped, needs=pumped)
        return flow


class GivenOutflow(fb.Outlet):
    """An outflow that no rule limits, such as a recorded one."""

    controlled: ClassVar[bool] = False
    per_step: ClassVar[bool] = True
    flow: fb.Flow
    """It passes as long as there is water."""
    elevation: fb.Level | None = None
    """Of the intake. Nothing is drawn below it, and a water-quality column draws from this depth."""

    def sill(self, b: fb.Builder) -> fb.Signal | None:
        return b.signal(self.elevation) if self.elevation else None

    def wanted(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        return b.signal(self.flow)


class AboveCrest(fb.Outlet):
    controlled: ClassVar[bool] = False
    crest: fb.Level
    """The level at which it begins to flow."""

    def sill(self, b: fb.Builder) -> fb.Signal:
        return b.signal(self.crest)


class Floodgate(fb.Outlet):
    """Gates that let out a share of the storage above their operating level, each step.

    flow = min(share · (storage − above) / dt, max_flow)
    """

    source: ClassVar[str] = "Angarita et al. (2018), Table SI-1"
    controlled: ClassVar[bool] = False
    per_step: ClassVar[bool] = True
    above: fb.Storage
    """The operating level, or the storage there."""
    share: fb.Fraction = 1
    """Per step."""
    max_flow: fb.Flow = "1e9 m3/s"
    """The gates' capacity."""

    @staticmethod
    def step(storage: float, above: float, share: float, max_flow: float, dt: float) -> float:
        return min(share * max(storage - above, 0.0) / dt, max_flow)

    def wanted(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        flow = super().wanted(b, pool)
        excess = (pool.storage - b.signal(self.above)).at_least(0) * b.signal(self.share) / b.dt
        b.linear.replace(flow, excess.at_most(b.signal(self.max_flow)))
        return flow


class Weir(AboveCrest):
    """A free overflow.

    flow = coefficient · length · (level − crest)^1.5
    """

    length: fb.Length
    """Of the crest."""
    coefficient: Annotated[Any, fb.Measure("", least=0)] = 1.7
    """In SI (m^0.5/s): about 1.7 for a broad crest and 2.1 for an ogee. Multiply a US value by 0.552."""

    @staticmethod
    def step(level: float, crest: float, length: float, coefficient: float) -> float:
        head = max(level - crest, 0.0)
        return coefficient * length * head * math.sqrt(head)


class Orifice(AboveCrest):
    """A submerged opening.

    flow = coefficient · opening · √(2·g·(level − crest))
    """

    crest: fb.Level
    """The level of its centre."""
    opening: fb.Area
    """Its area."""
    coefficient: fb.Fraction = 0.6
    """Of discharge."""

    @staticmethod
    def step(level: float, crest: float, opening: float, coefficient: float) -> float:
        return coefficient * opening * math.sqrt(2 * GRAVITY * max(level - crest, 0.0))


class RatingCurve(fb.Outlet):
    """An outlet whose flow is a table of level. Above the table it is extended in a straight line."""

    controlled: ClassVar[bool] = False
    table: Annotated[Any, fb.Columns(level="m", flow="m3/s")]
    """Flow against level, starting from no flow."""

    def _points(self, b: fb.Builder) -> fb.Table:
        table = b.table(self.table)
        table.rising("level", "flow", strictly=False)
        table.rising("level")
        if table["flow"][0] != 0:
            raise table.problem("A rating curve starts from no flow. Add the level at which it begins.", "flow", 0)
        return table

    def sill(self, b: fb.Builder) -> fb.Signal:
        table = self._points(b)
        return fb.Constant(float(table["level"][table["flow"] == 0][-1]))

    def wanted(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        table = self._points(b)
        assert pool.level is not None
        return b.lookup(pool.level, table["level"], table["flow"], extend=True).at_least(0)
