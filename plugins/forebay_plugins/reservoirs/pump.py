"""Pumps."""

from typing import Annotated, Any, ClassVar

import forebay as fb
from forebay_plugins.reservoirs.gates import within
from forebay_plugins.reservoirs.penstock import Penstock
from forebay_plugins.reservoirs.turbine import WATER, SpecificWeight


def _pumping_power(flow: float, lift: float, specific_weight: float, efficiency: float) -> float:
    return specific_weight * flow * max(lift, 0.0) / efficiency


class Pump(fb.Node):
    """Lifts water out of a reservoir's storage, before anything else moves in the step.

    power = specific_weight · flow · (lift + penstock loss) / efficiency

    Publishes `flow` and the `power` that it uses. An outlet with `shares_tunnel_with` is shut while it runs.
    """

    source: ClassVar[str] = "Sharma (2019)"
    intake: str
    """The reservoir that it draws from."""
    to: str | None = None
    """The node that it delivers to."""
    request: fb.Flow
    """The flow wanted."""
    max_flow: fb.Flow
    """Its capacity."""
    down_to: fb.Volume = 0
    """The storage that it must leave at the intake."""
    lift: fb.Length | None = None
    """By default, the difference between the two reservoirs' levels."""
    penstock: Penstock | None = None
    """A head loss of k·Q² or a pipe's friction, added to the lift."""
    efficiency: Annotated[Any, fb.Measure("", least=0.01, most=1)]
    """Of pump and motor together."""
    specific_weight: SpecificWeight = WATER
    """Of water."""

    def build(self, b: fb.Builder) -> None:
        if self.intake == self.to:
            raise self.problem("A pump delivers to another node than its intake. Correct one of them.", "to")
        if not (self.lift or self.to):
            raise self.problem("Without a `to`, the pump needs its `lift`. Add one of them.")
        wanted = within(b, b.signal(self.request), b.signal(self.max_flow))
        if self.down_to.raw:
            spare = b.read(f"{self.intake}.storage", "m3", self, "intake") - b.signal(self.down_to)
            wanted = within(b, wanted, spare.at_least(0) / b.dt)
        flow, carries = b.draw(self.intake, wanted, key="intake")
        if self.lift:
            lift = b.signal(self.lift)
        else:
            lift = b.read(f"{self.to}.level", "m", self, "to") - b.read(f"{self.intake}.level", "m", self, "intake")
        lift = lift + self.penstock.loss(b, flow) if self.penstock else lift
        b.publish("flow", flow, "m3/s", plot="release")
        pump = lift, b.signal(self.specific_weight), b.signal(self.efficiency)
        power = b.apply(_pumping_power, flow, *pump)
        b.linear.bends(power, flow)
        if b.span(lift):
            b.linear.replace(power, flow * b.apply(_pumping_power, 1.0, *pump))
        b.publish("power", power, "W", plot="power")
        b.send(self.to, flow, carries=carries)
