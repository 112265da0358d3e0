"""Hydropower plants."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import forebay as fb
from forebay_plugins.reservoirs.efficiency import best_efficiency
from forebay_plugins.reservoirs.gates import Gate, within
from forebay_plugins.reservoirs.outlets import BrimmedPool
from forebay_plugins.reservoirs.penstock import Penstock

SpecificWeight = Annotated[Any, fb.Measure("N/m3", least=9000, most=11000)]
WATER = "9806 N/m3"
_HEAD_ITERATIONS = 6
_MOST_CORNERS = 12


def power(flow: float, level: float, tailwater: float, weight: float, efficiency: float) -> float:
    return weight * efficiency * flow * max(level - tailwater, 0.0)


def _capped_power(
    installed: float, flow: float, level: float, tailwater: float, weight: float, efficiency: float
) -> float:
    return min(power(flow, level, tailwater, weight, efficiency), installed)


def _flow_for(
    share: float, target: float, max_flow: float, level: float, tailwater: float, weight: float, efficiency: float
) -> float:
    per_flow = power(1.0, level, tailwater, weight, efficiency)
    return min(min(share, 1.0) * target / per_flow, max_flow) if per_flow > 0 else 0.0


def _midway(start: float, other: float, brim: float) -> float:
    return min((start + other) / 2, max(start, brim))


def _if_at_least(flow: float, value: float, least: float) -> float:
    return flow if value >= least else 0.0


def if_running(value: float, flow: float) -> float:
    return max(value, 0.0) if flow > 0 else 0.0


class Turbine(Gate):
    """A plant of equal units, run to a flow or a power target.

    power = min(specific_weight · efficiency · plant_factor · flow · head, installed_power)
    head = (level − tailwater − penstock loss) · (1 − head_loss)

    A power target becomes a flow at `efficiency`. With an `efficiency_curve`, the number of units that
    gives most power runs. The defaults are WEAP's formula. Publishes `flow`, `power` and `head`, and with a
    curve `efficiency` and `units`.
    """

    source: ClassVar[str] = "Angarita et al. (2018), Table SI-2; Sharma (2019), Eqs. 2.2–2.4"
    max_flow: fb.Flow
    """Of all the units together."""
    power_target: fb.Power | None = None
    """In place of `request`."""
    target: fb.Fraction | None = None
    """In place of `request`: a share of `installed_power`."""
    installed_power: fb.Power | None = None
    """The flow is held to what gives this power at `efficiency`, and the power never exceeds it."""
    efficiency: fb.Fraction
    """Of turbine and generator together. Beside a curve, it is the one used for planning."""
    efficiency_curve: Annotated[Any, fb.Columns(flow="", efficiency="", head="", optional=("head",))] | None = None
    """Of one unit, against its share of full flow, and optionally against its share of `rated_head`."""
    rated_head: Annotated[Any, fb.Measure("m", least=1e-3)] | None = None
    """For a curve with a `head` column."""
    units: int = Field(default=1, ge=1, le=50)
    """How many equal units there are."""
    least_efficiency: fb.Fraction | None = None
    """Below this the plant stays off and keeps its water."""
    tailwater: fb.Level | None = None
    """Fixed, or a signal such as the level of the pool below."""
    tailwater_curve: Annotated[Any, fb.Columns(flow="m3/s", level="m")] | None = None
    """In place of `tailwater`: its level against the plant's flow."""
    head_loss: fb.Fraction = 0
    """As a share of the head."""
    penstock: Penstock | None = None
    """Head loss that grows with the flow."""
    head_at: Literal["start", "mean", "after_inflow_mean"] = "start"
    """The storage that sets the head: the step's start, the mean of its start and end, or the mean of its
    start and the storage after inflow. With `mean`, targets are still planned on the start.
    `after_inflow_mean` stops at the full pool, which is the capacity, the top of conservation or the level at which
    a weir or floodgate begins to flow, unless the pool really stands higher at the step's start or end."""
    plant_factor: fb.Fraction = 1
    """The share of the time that the plant is available, as in WEAP. It scales power and not flow."""
    specific_weight: SpecificWeight = WATER
    """Of water."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(given := [key for key in ("request", "power_target", "target") if getattr(self, key)]) > 1:
            raise self.problem(f"A plant follows one target. Remove `{given[0]}` or `{given[1]}`.", given[1])
        if self.target and not self.installed_power:
            raise self.problem("A target is a share of `installed_power`. Add that.", "target")
        if bool(self.tailwater) == bool(self.tailwater_curve):
            raise self.problem("Give either `tailwater` or `tailwater_curve`.")
        return self

    def _level(self, b: fb.Builder, pool: fb.Pool, planning: bool) -> fb.Signal:
        if pool.curve is None or pool.level is None:
            raise self.problem("A turbine needs the reservoir's level. Give the reservoir a `curve`.")
        if self.head_at == "start" or (planning and self.head_at == "mean"):
            return pool.level
        if self.head_at == "mean":
            assert pool.storage_end is not None
            return pool.curve.level_at(b.apply(_midway, pool.storage, pool.storage_end, math.inf))
        brim = pool.brim if isinstance(pool, BrimmedPool) else pool.capacity
        return pool.curve.level_at(b.apply(_midway, pool.storage, pool.water, brim))

    def _tailwater(self, b: fb.Builder, flow: fb.Signal) -> fb.Signal:
        """With the penstock's loss added."""
        if self.tailwater_curve:
            table = b.table(self.tailwater_curve)
            table.rising("flow")
            table.rising("level", strictly=False)
            level = b.lookup(flow, table["flow"], table["level"], extend=True)
        else:
            assert self.tailwater is not None
            level = b.signal(self.tailwater)
        return level + self.penstock.loss(b, flow) if self.penstock else level

    def _head(self, b: fb.Builder, level: fb.Signal, flow: fb.Signal) -> fb.Signal:
        return (level - self._tailwater(b, flow)).at_least(0) * (1 - b.signal(self.head_loss))

    def _plant(self, b: fb.Builder, level: fb.Signal, flow: fb.Signal, efficiency: fb.Signal) -> list[fb.Signal]:
        """The arguments of `power` after the first, with the losses of this flow."""
        weight = b.signal(self.specific_weight) * b.signal(self.plant_factor) * (1 - b.signal(self.head_loss))
        return [level, self._tailwater(b, flow), weight, efficiency]

    def _efficiency(self, b: fb.Builder, level: fb.Signal, flow: fb.Signal) -> tuple[fb.Signal, fb.Signal | None]:
        if not self.efficiency_curve:
            return b.signal(self.efficiency), None
        table = b.table(self.efficiency_curve)
        if "head" in table and not self.rated_head:
            raise self.problem("The curve's heads are shares of `rated_head`. Add that.", "efficiency_curve")
        head = self._head(b, level, flow) / b.signal(self.rated_head) if self.rated_head else None
        return best_efficiency(b, table, self.units, flow, b.signal(self.max_flow), head)

    def _planned_flow(self, b: fb.Builder, level: fb.Signal, share: fb.Signal | float, target: fb.Signal) -> fb.Signal:
        """The flow for a share of a power. Where losses grow with the flow, iterate upward from none."""
        flow: fb.Signal = fb.Constant(0)
        for _ in range(_HEAD_ITERATIONS if self.penstock or self.tailwater_curve else 1):
            plant = self._plant(b, level, flow, b.signal(self.efficiency))
            flow = b.apply(_flow_for, share, target, b.signal(self.max_flow), *plant)
        return flow

    def asked(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        level = self._level(b, pool, planning=True)
        installed = b.signal(self.installed_power) if self.installed_power else fb.Constant(math.inf)
        if self.target:
            flow = self._planned_flow(b, level, b.signal(self.target), installed)
        elif self.power_target:
            flow = self._planned_flow(b, level, 1.0, b.signal(self.power_target).at_most(installed))
        else:
            flow = super().asked(b, pool)
            flow = within(b, flow, self._planned_flow(b, level, 1.0, installed)) if self.installed_power else flow
        if self.least_efficiency:
            efficiency, _ = self._efficiency(b, level, flow.at_most(pool.available))
            asked, flow = flow, b.apply(_if_at_least, flow, efficiency, b.signal(self.least_efficiency))
            b.linear.bends(flow, asked, corners=self._corners(b))
        return flow

    def _power(self, b: fb.Builder, flow: fb.Signal, plant: list[fb.Signal]) -> fb.Signal:
        if self.installed_power:
            made = b.apply(_capped_power, b.signal(self.installed_power), flow, *plant)
        else:
            made = b.apply(power, flow, *plant)
        b.linear.bends(made, flow, corners=self._corners(b))
        return made

    def _corners(self, b: fb.Builder) -> list[fb.Signal]:
        """Flows at which the efficiency turns: a unit's own points, or for several the best of each count."""
        most = b.signal(self.max_flow)
        if not self.efficiency_curve or not b.span(most):
            return []
        table = b.table(self.efficiency_curve)
        shares = np.unique(np.r_[0, table["flow"], 1])
        if self.units > 1 or len(shares) > _MOST_CORNERS:
            best = table["flow"][np.argmax(table["efficiency"])]
            shares = np.unique(np.r_[0, np.outer(np.arange(1, self.units + 1) / self.units, [best, 1]).ravel()])
        return [most * float(share) for share in shares[-_MOST_CORNERS:]]

    def passed(self, b: fb.Builder, pool: fb.Pool, flow: fb.Signal) -> None:
        level = self._level(b, pool, planning=False)
        if pool.curve and (known := b.span(self._tailwater(b, fb.Constant(0)))) and known[0].min() >= pool.curve.top:
            raise self.problem(
                f"The tailwater, {known[0].min():g} m, is above the reservoir's highest level, {pool.curve.top:g} m. "
                "Check its datum and unit.",
                "tailwater",
            )
        efficiency, running = self._efficiency(b, level, flow)
        b.publish("power", self._power(b, flow, self._plant(b, level, flow, efficiency)), "W", plot="power")
        b.publish("head", self._head(b, level, flow), "m")
        if running:
            b.publish("efficiency", b.apply(if_running, efficiency, flow), "")
            b.publish("units", b.apply(if_running, running, flow), "")
        # For policies, which must plan before the step's inflow is known.
        assert pool.level is not None
        per_flow = b.apply(power, 1.0, *self._plant(b, pool.level, fb.Constant(0), b.signal(self.efficiency)))
        b.publish("power_per_flow", per_flow, "J/m3", saved=False)
        b.publish("max_flow", b.signal(self.max_flow), "m3/s", saved=False)
        if self.installed_power:
            b.publish("installed_power", b.signal(self.installed_power), "W", saved=False)
