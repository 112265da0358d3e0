"""Outlets that make no power."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

import forebay as fb

GRAVITY = 9.80665
ROUNDING = 1e-9  # flows that differ by this share are the same
RampRate = Annotated[Any, fb.Measure("m3/s/s", least=0)]


def within(b: fb.Builder, wanted: fb.Signal, most: fb.Signal) -> fb.Signal:
    """The lesser of two flows, declared as a limit for linear programs."""
    flow = wanted.at_most(most)
    b.linear.limited(flow, wanted, most)
    return flow


def _unless_running(flow: float, other: float) -> float:
    return 0.0 if other > 0 else flow


def _at_least(flow: float, available: float, least: float) -> float:
    return flow if min(flow, available) >= least * (1 - ROUNDING) else 0.0


def _below_gap(flow: float, available: float, foot: float, top: float) -> float:
    return foot if foot < min(flow, available) < top * (1 - ROUNDING) else flow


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
    ramp_up: RampRate | None = None
    """The most that the flow may rise in a unit of time, such as `10 m3/s/h` or `500 cfs/day`. From one step to the
    next, that is this rate times the later step's length. What it keeps in stays in the reservoir, and spills if the
    reservoir is full or its rule requires that. A shut outlet may always open to its `min_flow`."""
    ramp_down: RampRate | None = None
    """The most that the flow may fall in a unit of time. It wins over the request or target, and over the rule: the
    flow that it holds up is taken out of the rule's allowance before other outlets are served, and passes even if
    the rule allows less. It yields, with a warning, to a lack of water above the intake, to the outlet's capacity
    and to a pump in its tunnel. An outlet comes down to its `min_flow`, and may shut from there. The `linear`
    optimizer takes both limits as bounds on an outlet's schedule, so its optimum is the best of the schedules that
    never fall too fast. A schedule that is held by `every` may still empty the reservoir so that the limit yields,
    unless a `ramping` constraint forbids that. `linear` refuses the limits beside a `min_flow`.
    Where water is [shared by priority](sharing.md#ramping), it is refused beside a rule."""
    initial_flow: fb.Flow | None = None
    """The flow before the run, from which the ramping limits start. Without it, the first step is free."""

    @model_validator(mode="after")
    def _ramped(self) -> Self:
        if self.initial_flow and not (self.ramp_up or self.ramp_down):
            raise self.problem("Only a ramping limit starts from this. Add `ramp_up` or `ramp_down`.", "initial_flow")
        return self

    def sill(self, b: fb.Builder) -> fb.Signal | None:
        if bool(self.gates) != bool(self.target_temperature) or (self.gates and self.elevation):
            raise self.problem("Give either an `elevation`, or `gates` with a `target_temperature`.")
        if self.gates:
            return fb.Constant(min(map(b.constant, self.gates)))
        return b.signal(self.elevation) if self.elevation else None

    def full_flow(self, b: fb.Builder) -> fb.Signal:
        return b.signal(self.max_flow) if self.max_flow else fb.Constant(math.inf)

    def capacity(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        """The most that it can pass in this step."""
        return self.full_flow(b)

    def gaps(self, b: fb.Builder) -> list[tuple[float, fb.Signal]]:
        """The foot and the top of each range of flow in which it cannot run, from the lowest up."""
        return [(0.0, b.signal(self.min_flow))] if self.min_flow else []

    def asked(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        most = self.full_flow(b)
        return within(b, b.signal(self.request), most) if self.request else most

    def wanted(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        return self.admitted(b, pool, self.asked(b, pool))

    def admitted(self, b: fb.Builder, pool: fb.Pool, flow: fb.Signal) -> fb.Signal:
        """The most of a flow at which it can run."""
        for foot, top in self.gaps(b):
            asked = flow
            if foot:
                flow = b.apply(_below_gap, asked, pool.available, foot, top)
                b.linear.bends(flow, asked, corners=[fb.Constant(foot), top * (1 - 1e-6), top])
            else:
                flow = b.apply(_at_least, asked, pool.available, top)
                b.linear.switched(flow, asked, on=asked.at_most(pool.available) - top, needs=top - asked)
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
