"""A stretch of river that delays and flattens the flow."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

import forebay as fb
from forebay_plugins.quality.mixing import concentration, flushed
from forebay_plugins.quality.tracer import first_value, starting
from forebay_plugins.sharing.layer import Travel
from forebay_plugins.sharing.plan import Plan
from forebay_plugins.sharing.travel import through_reach

MOST_LAG_STEPS = 1000
# From a rate and its steady value before the run, to the rate that comes out and the parcels on their way.
Delay = Callable[[fb.Signal, fb.Signal], tuple[fb.Signal, list[fb.State]]]


def _muskingum(storage: float, inflow: float, k: float, x: float, dt: float) -> tuple[float, float]:
    outflow = (storage + inflow * (dt / 2 - k * x)) / (k * (1 - x) + dt / 2)
    outflow = min(max(outflow, 0.0), storage / dt + inflow)
    return max(storage + (inflow - outflow) * dt, 0.0), outflow


def _even_delay(b: fb.Builder, lag: float) -> Delay:
    """For steps of one length, or a lag shorter than any."""
    step = b.time.seconds.min()
    whole, part = divmod(lag / step, 1)

    def delayed(rate: fb.Signal, earlier: fb.Signal) -> tuple[fb.Signal, list[fb.State]]:
        passing, parcels = rate * b.dt, []
        for _ in range(int(whole)):
            parcels.append(b.state(earlier * step))
            parcels[-1].end, passing = passing, parcels[-1]
        parcels.append(b.state(earlier * (part * step)))
        parcels[-1].end = held_back = passing * (fb.Constant(part * step) / b.dt)
        return (passing - held_back + parcels[-1]) / b.dt, parcels

    return delayed


def _uneven_delay(b: fb.Builder, edges: np.ndarray, entered: np.ndarray) -> Delay:
    """What leaves at each of the steps' `edges` came in at `entered`. Parcel k holds what leaves k steps from now."""
    count = len(edges) - 1
    cuts = np.r_[entered, np.inf]  # all that is due after the run waits for one step past its end
    furthest = max(int((np.searchsorted(entered, edges) - np.arange(count + 1)).max()), 1)

    def seconds(ahead: int) -> fb.Signal:
        """How much of each step's inflow leaves so many steps later."""
        due = np.minimum(np.arange(count) + ahead, count + 1)
        since, until = cuts[due], cuts[np.minimum(due + 1, count + 1)]
        return fb.Forcing(np.maximum(np.minimum(until, edges[1:]) - np.maximum(since, edges[:-1]), 0.0))

    def delayed(rate: fb.Signal, earlier: fb.Signal) -> tuple[fb.Signal, list[fb.State]]:
        before = np.diff(np.minimum(cuts, edges[0]))
        parcels = [b.state(earlier * float(length)) for length in before[: furthest + 1]]
        for k, parcel in enumerate(parcels, 1):
            parcel.end = fb.total([*parcels[k : k + 1], rate * seconds(k)])
        return (parcels[0] + rate * seconds(0)) / b.dt, parcels

    return delayed


class Muskingum(fb.Settings):
    k: fb.Duration
    """The travel time."""
    x: Annotated[Any, fb.Measure("", least=0, most=0.5)] = 0.2
    """The weight of the inflow."""


class Reach(fb.Node):
    """A reach with a plain lag, or with Muskingum routing: storage = k · (x · inflow + (1 − x) · outflow).

    A lag between two whole steps splits the water between them. On monthly steps, a lag in months moves volumes
    by calendar months, so January's water leaves over the days of February. Publishes `flow` and `storage`.
    """

    source: ClassVar[str] = "The Muskingum method, applied to step means"
    lag: fb.Duration | None = None
    """The travel time."""
    muskingum: Muskingum | None = None
    """In place of `lag`."""
    initial_flow: fb.Flow = 0
    """The steady flow in the reach before the run. It carries no substances."""
    initial_temperature: fb.Temperature | None = None
    """Of that flow, if the study has a heat budget. A reach neither warms nor cools its water."""
    local_inflow: Literal["persists", "known"] | None = None
    """What reservoirs that [release for a use below](sharing.md#travel-time) assume of the inflows until their water
    arrives. By default they persist, with a warning."""
    to: str | None = None
    """The next node."""

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if bool(self.lag) == bool(self.muskingum):
            raise self.problem("Give either `lag` or `muskingum`.")
        return self

    def build(self, b: fb.Builder) -> None:
        before = first_value(b, self.initial_flow)
        flow, storage, carries = self._routed(b, self.muskingum, before) if self.muskingum else self._lagged(b, before)
        b.publish("flow", flow, "m3/s")
        b.publish("storage", storage, "m3")
        b.send(self.to, flow, carries=carries)
        self._enter_plan(b, flow, before)

    def _enter_plan(self, b: fb.Builder, flow: fb.Signal, before: fb.Signal) -> None:
        time = self.muskingum.k if self.muskingum else self.lag
        assert time is not None
        seconds = float(np.mean(b.span(b.signal(time)) or b.time.seconds))
        draw, steps, arrives = through_reach(b, flow, before, seconds, self.to)
        Plan.enter(b, draw, travel=Travel(steps, bool(self.lag), self, self.local_inflow, arrives))

    def _load_before(self, b: fb.Builder, flow: fb.Signal, constituent: str) -> fb.Signal:
        dry = isinstance(flow, fb.Constant) and not flow.value
        return flow if dry else flow * starting(b, self, self.initial_temperature, constituent)

    def _delay(self, b: fb.Builder) -> Delay:
        assert self.lag is not None
        lag, time = b.constant(self.lag), b.time
        if (steps := lag / time.seconds.min()) >= MOST_LAG_STEPS + 1:
            raise self.problem(
                f"The lag is {steps:,.1f} steps, past the limit of {MOST_LAG_STEPS:,}. Shorten it, or change the step.",
                "lag",
            )
        dates = np.append(time.starts, time.ends[-1])
        edges, months, month = time.clock(dates).astype(float), dates.astype("M8[M]"), fb.convert(1.0, "month", "s")
        if (months == dates).all() and fb.convert(1.0, b.unit_of(self.lag) or "s", "s") >= month:
            back = round(lag / month, 9)
            calendar = np.arange(months[0] - np.timedelta64(int(back) + 1, "M"), months[-1] + np.timedelta64(1, "M"))
            entered = np.interp(months.astype(int) - back, calendar.astype(int), time.clock(calendar))
            return _uneven_delay(b, edges, entered)
        return _even_delay(b, lag) if time.even or steps < 1 else _uneven_delay(b, edges, edges - lag)

    def _lagged(self, b: fb.Builder, before: fb.Signal) -> tuple[fb.Signal, fb.Signal, dict[str, fb.Signal]]:
        delayed = self._delay(b)
        flow, parcels = delayed(b.inflow, before)
        for parcel in parcels:
            b.hold(parcel)
        loads = {name: delayed(b.load(name), self._load_before(b, before, name))[0] for name in b.constituents}
        carries = {name: b.apply(concentration, load, flow) for name, load in loads.items()}
        return flow, fb.total(parcel.end or parcel for parcel in parcels), carries

    def _routed(
        self, b: fb.Builder, method: Muskingum, before: fb.Signal
    ) -> tuple[fb.Signal, fb.Signal, dict[str, fb.Signal]]:
        k, x = b.signal(method.k), b.signal(method.x)
        shortest, longest = b.span(k * x * 2), b.span(k * (1 - x) * 2)
        if (
            shortest
            and longest
            and (b.time.seconds.min() < shortest[0].max() or b.time.seconds.max() > longest[1].min())
        ):
            raise method.problem(
                f"Muskingum routing is stable for steps from 2·k·x = {shortest[0].max():,.0f} s to 2·k·(1 − x) = "
                f"{longest[1].min():,.0f} s, and the step is {b.time.seconds.max():,.0f} s. "
                "For a shorter step, split the reach; for a longer one, use `lag`."
            )
        storage = b.state(before * first_value(b, method.k))
        end, flow = b.apply(_muskingum, storage, b.inflow, k, x, b.dt)
        storage.end = end
        b.hold(storage)
        carries = {}
        for name in b.constituents:
            mass = b.state(self._load_before(b, before, name) * first_value(b, method.k))
            mass.end, carries[name] = b.apply(flushed, mass, b.load(name), storage, end, flow, 0.0, b.dt)
        return flow, end, carries
