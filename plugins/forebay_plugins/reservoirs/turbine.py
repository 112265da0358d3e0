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
from forebay_plugins.reservoirs.units import MOST_UNITS, Dispatch, Unit, dispatch_of, running

SpecificWeight = Annotated[Any, fb.Measure("N/m3", least=9000, most=11000)]
WATER = "9806 N/m3"
_HEAD_ITERATIONS = 6
_CLOSE_HEAD_ITERATIONS = 20  # a loss of a fifth of the head halves the error each time
_MOST_EQUAL_UNITS = 50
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
    """A plant of equal or unequal units, run to a flow or a power target.

    power = min(specific_weight · efficiency · plant_factor · flow · head, installed_power)
    head = (level − tailwater − penstock loss) · (1 − head_loss)

    A power target becomes a flow at `efficiency`. With an `efficiency_curve`, the number of units that
    gives most power runs. The defaults are WEAP's formula. Publishes `flow`, `power` and `head`, and with a
    curve `efficiency` and `units`. With a list of units it also publishes `unit_1_flow`, `unit_2_flow` and so on.
    """

    source: ClassVar[str] = "Angarita et al. (2018), Table SI-2; Sharma (2019), Eqs. 2.2–2.4"
    max_flow: fb.Flow | None = None
    """Of all the units together. It is needed unless `units` is a list, and then caps their sum."""
    power_target: fb.Power | None = None
    """In place of `request`."""
    target: fb.Fraction | None = None
    """In place of `request`: a share of `installed_power`."""
    installed_power: fb.Power | None = None
    """The flow is held to what gives this power at `efficiency`, and the power never exceeds it."""
    efficiency: fb.Fraction | None = None
    """Of turbine and generator together. Beside a curve, it is the one used for planning. It is needed unless
    `units` is a list, and then stands for the units that have no efficiency of their own."""
    efficiency_curve: Annotated[Any, fb.Columns(flow="", efficiency="", head="", optional=("head",))] | None = None
    """Of one unit, against its share of full flow, and optionally against its share of `rated_head`."""
    rated_head: Annotated[Any, fb.Measure("m", least=1e-3)] | None = None
    """For a curve with a `head` column."""
    units: Annotated[int, Field(ge=1, le=_MOST_EQUAL_UNITS)] | list[Unit] = 1
    """How many equal units there are, up to 50; or a list of up to 12 unequal ones. These share the plant's flow
    so as to give the most power, and of equal choices the fewest and the first run. A flow that no set of them can
    pass is cut to the next below that one can, and the rest stays in the reservoir; a ramping limit steps across
    such a gap as it does a `min_flow`. A power target or `installed_power` becomes the least flow that gives it at
    the units' own efficiencies, or the flow below a gap in which it falls."""
    least_efficiency: fb.Fraction | None = None
    """Below this the plant stays off and keeps its water, unless a ramping limit takes it through such flows."""
    tailwater: fb.Level | None = None
    """Fixed, or a signal such as the level of the pool below."""
    tailwater_curve: Annotated[Any, fb.Columns(flow="m3/s", level="m")] | None = None
    """In place of `tailwater`: its level against the plant's flow."""
    head_loss: fb.Fraction = 0
    """As a share of the head."""
    penstock: Penstock | None = None
    """Head loss that grows with the flow: k·Q², as in `{coefficient: 0.002 s^2/m^5}`, or a pipe's friction."""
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
        if isinstance(self.units, int):
            for key in (key for key in ("max_flow", "efficiency") if not getattr(self, key)):
                raise self.problem(f"A turbine needs `{key}`. Add it, or give `units` as a list with each one's.")
        elif not 1 <= len(self.units) <= MOST_UNITS:
            raise self.problem(f"List from 1 to {MOST_UNITS} units, or give the number of equal ones.", "units")
        elif self.min_flow:
            raise self.problem("With a list of units, each has its own `min_flow`. Move this there.", "min_flow")
        if len(given := [key for key in ("request", "power_target", "target") if getattr(self, key)]) > 1:
            raise self.problem(f"A plant follows one target. Remove `{given[0]}` or `{given[1]}`.", given[1])
        if self.target and not self.installed_power:
            raise self.problem("A target is a share of `installed_power`. Add that.", "target")
        if bool(self.tailwater) == bool(self.tailwater_curve):
            raise self.problem("Give either `tailwater` or `tailwater_curve`.")
        return self

    def _dispatch(self, b: fb.Builder) -> Dispatch | None:
        return None if isinstance(self.units, int) else dispatch_of(tuple(unit.curve(b, self) for unit in self.units))

    def _rated_efficiency(self, b: fb.Builder) -> fb.Signal:
        if dispatch := self._dispatch(b):
            return fb.Constant(dispatch.full_efficiency)
        assert self.efficiency is not None
        return b.signal(self.efficiency)

    def full_flow(self, b: fb.Builder) -> fb.Signal:
        dispatch = self._dispatch(b)
        return super().full_flow(b).at_most(dispatch.full if dispatch else math.inf)

    def capacity(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        if not self.installed_power:
            return self.full_flow(b)
        return self._planned_flow(b, self._level(b, pool, planning=True), 1.0, b.signal(self.installed_power))

    def gaps(self, b: fb.Builder) -> list[tuple[float, fb.Signal]]:
        dispatch = self._dispatch(b)
        return [(foot, fb.Constant(top)) for foot, top in dispatch.gaps] if dispatch else super().gaps(b)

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
        """And the number of units that run, if that is chosen."""
        if dispatch := self._dispatch(b):
            count: fb.Signal = fb.Constant(0)
            for own in dispatch.flows(b, flow):
                count = b.apply(running, count, own)
            return dispatch.efficiency(b, flow), count
        if not self.efficiency_curve:
            return self._rated_efficiency(b), None
        assert isinstance(self.units, int)
        table = b.table(self.efficiency_curve)
        if "head" in table and not self.rated_head:
            raise self.problem("The curve's heads are shares of `rated_head`. Add that.", "efficiency_curve")
        head = self._head(b, level, flow) / b.signal(self.rated_head) if self.rated_head else None
        return best_efficiency(b, table, self.units, flow, self.full_flow(b), head)

    def _planned_flow(self, b: fb.Builder, level: fb.Signal, share: fb.Signal | float, target: fb.Signal) -> fb.Signal:
        """The flow for a share of a power. Where losses grow with the flow, iterate upward from none."""
        flow: fb.Signal = fb.Constant(0)
        dispatch, most = self._dispatch(b), self.full_flow(b)
        close = dispatch or (self.penstock and self.penstock.is_quadratic)
        iterations = _CLOSE_HEAD_ITERATIONS if close else _HEAD_ITERATIONS
        asked = target * (share.at_most(1) if isinstance(share, fb.Signal) else share)
        for _ in range(iterations if self.penstock or self.tailwater_curve else 1):
            if dispatch:
                per_yield = b.apply(power, 1.0, *self._plant(b, level, flow, fb.Constant(1)))
                flow, chosen = (each.at_most(most) for each in dispatch.flow_for(b, asked, per_yield))
            else:
                plant = self._plant(b, level, flow, self._rated_efficiency(b))
                flow = chosen = b.apply(_flow_for, share, target, most, *plant)
        return chosen

    def asked(self, b: fb.Builder, pool: fb.Pool) -> fb.Signal:
        level = self._level(b, pool, planning=True)
        installed = b.signal(self.installed_power) if self.installed_power else fb.Constant(math.inf)
        if self.target:
            flow = self._planned_flow(b, level, b.signal(self.target), installed)
        elif self.power_target:
            flow = self._planned_flow(b, level, 1.0, b.signal(self.power_target).at_most(installed))
        else:
            flow = super().asked(b, pool)
            flow = within(b, flow, self.capacity(b, pool)) if self.installed_power else flow
        if self.least_efficiency:
            passing = flow if isinstance(self.units, int) else self.admitted(b, pool, flow)
            efficiency, _ = self._efficiency(b, level, passing.at_most(pool.available))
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
        if dispatch := self._dispatch(b):
            return [fb.Constant(float(flow)) for flow in np.r_[0, dispatch.corners[1:][1 - _MOST_CORNERS :]]]
        most = self.full_flow(b)
        if not self.efficiency_curve or not b.span(most):
            return []
        assert isinstance(self.units, int)
        table = b.table(self.efficiency_curve)
        shares = np.unique(np.r_[0, table["flow"], 1])
        if self.units > 1 or len(shares) > _MOST_CORNERS:
            best = table["flow"][np.argmax(table["efficiency"])]
            shares = np.unique(np.r_[0, np.outer(np.arange(1, self.units + 1) / self.units, [best, 1]).ravel()])
        return [most * float(share) for share in shares[-_MOST_CORNERS:]]

    def _check_loss(self, b: fb.Builder, pool: fb.Pool) -> None:
        if not (pool.curve and self.penstock and self.penstock.is_quadratic):
            return
        lost, floor = (
            b.span(s) for s in (self.penstock.loss(b, self.full_flow(b)), self._tailwater(b, fb.Constant(0)))
        )
        head = pool.curve.top - (floor[0].min() if floor else math.nan)
        if lost and lost[0].max() > head / 3:  # where Q·(H − k·Q²) peaks
            b.warn(
                f"loses {lost[0].max():g} m at full flow, of a head of at most {head:g} m. Past a third of the head, "
                "more water gives less power, and a power target may be missed. Check the `penstock` and its units."
            )

    def passed(self, b: fb.Builder, pool: fb.Pool, flow: fb.Signal) -> None:
        level = self._level(b, pool, planning=False)
        if pool.curve and (known := b.span(self._tailwater(b, fb.Constant(0)))) and known[0].min() >= pool.curve.top:
            raise self.problem(
                f"The tailwater, {known[0].min():g} m, is above the reservoir's highest level, {pool.curve.top:g} m. "
                "Check its datum and unit.",
                "tailwater",
            )
        self._check_loss(b, pool)
        efficiency, count = self._efficiency(b, level, flow)
        b.publish("power", self._power(b, flow, self._plant(b, level, flow, efficiency)), "W", plot="power")
        b.publish("head", self._head(b, level, flow), "m")
        if count:
            b.publish("efficiency", b.apply(if_running, efficiency, flow), "")
            b.publish("units", b.apply(if_running, count, flow), "")
        if dispatch := self._dispatch(b):
            for number, own in enumerate(dispatch.flows(b, flow), 1):
                b.publish(f"unit_{number}_flow", own, "m3/s")
        # For policies, which must plan before the step's inflow is known.
        assert pool.level is not None
        per_flow = b.apply(power, 1.0, *self._plant(b, pool.level, fb.Constant(0), self._rated_efficiency(b)))
        b.publish("power_per_flow", per_flow, "J/m3", saved=False)
        b.publish("max_flow", self.full_flow(b), "m3/s", saved=False)
        if self.installed_power:
            b.publish("installed_power", b.signal(self.installed_power), "W", saved=False)
