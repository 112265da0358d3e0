"""A stretch of river that delays and flattens the flow."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

import forebay as fb
from forebay_plugins.quality.mixing import concentration, flushed
from forebay_plugins.quality.tracer import first_value

MOST_LAG_STEPS = 1000


def _muskingum(storage: float, inflow: float, k: float, x: float, dt: float) -> tuple[float, float]:
    outflow = (storage + inflow * (dt / 2 - k * x)) / (k * (1 - x) + dt / 2)
    outflow = min(max(outflow, 0.0), storage / dt + inflow)
    return max(storage + (inflow - outflow) * dt, 0.0), outflow


class Muskingum(fb.Settings):
    k: fb.Duration
    """The travel time."""
    x: Annotated[Any, fb.Measure("", least=0, most=0.5)] = 0.2
    """The weight of the inflow."""


class Reach(fb.Node):
    """A reach with a plain lag, or with Muskingum routing: storage = k · (x · inflow + (1 − x) · outflow).

    A lag between two whole steps splits the water between them. Publishes `flow` and `storage`.
    """

    source: ClassVar[str] = "The Muskingum method, applied to step means"
    lag: fb.Duration | None = None
    """The travel time."""
    muskingum: Muskingum | None = None
    """In place of `lag`."""
    initial_flow: fb.Flow = 0
    """The steady flow in the reach before the run. It carries nothing."""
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

    def _lagged(self, b: fb.Builder, before: fb.Signal) -> tuple[fb.Signal, fb.Signal, dict[str, fb.Signal]]:
        assert self.lag is not None
        lag, step = b.constant(self.lag), b.time.seconds.min()
        whole, part = divmod(lag / step, 1)
        if whole > MOST_LAG_STEPS or (whole and not b.time.even):
            raise self.problem(
                f"The lag is {lag / step:,.1f} steps. It may be up to {MOST_LAG_STEPS:,}, or less than one if steps "
                "differ in length. Shorten it, or change the step.",
                "lag",
            )

        def delayed(rate: fb.Signal, earlier: fb.Signal) -> tuple[fb.Signal, list[Any]]:
            """What comes out, and the parcels on their way."""
            passing, parcels = rate * b.dt, []
            for _ in range(int(whole)):
                parcels.append(b.state(earlier * step))
                parcels[-1].end, passing = passing, parcels[-1]
            parcels.append(b.state(earlier * (part * step)))
            parcels[-1].end = held_back = passing * (fb.Constant(part * step) / b.dt)
            return (passing - held_back + parcels[-1]) / b.dt, parcels

        flow, parcels = delayed(b.inflow, before)
        for parcel in parcels:
            b.hold(parcel)
        carries = {
            name: b.apply(concentration, delayed(b.load(name), fb.Constant(0))[0], flow) for name in b.constituents
        }
        return flow, fb.total(parcel.end for parcel in parcels), carries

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
            mass = b.state(0.0)
            mass.end, carries[name] = b.apply(flushed, mass, b.load(name), storage, end, flow, 0.0, b.dt)
        return flow, end, carries
