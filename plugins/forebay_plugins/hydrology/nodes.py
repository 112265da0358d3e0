"""Nodes that pass water on within the step."""

from typing import Annotated, Any

import forebay as fb
from forebay_plugins.quality.mixing import concentration
from forebay_plugins.quality.tracer import unit_of
from forebay_plugins.sharing.layer import Layer
from forebay_plugins.sharing.plan import Plan
from forebay_plugins.sharing.shares import CAPACITY, SPILL


def mixed(b: fb.Builder, flow: fb.Signal) -> dict[str, fb.Signal]:
    """The concentrations of what arrives at a node."""
    return {name: b.apply(concentration, b.load(name), flow) for name in b.constituents}


def publish_mixed(b: fb.Builder, carries: dict[str, fb.Signal]) -> None:
    for name, signal in carries.items():
        b.publish(name, signal, unit_of(b, name))
    if b.heated:
        b.flag(1 - (b.inflow * 1e30).at_most(1), "", "is dry, so its `temperature` reads as 0 degC")


class Inflow(fb.Hydrology):
    """A flow that enters the network."""

    flow: fb.Flow
    """Usually a data column."""
    temperature: fb.Temperature | None = None
    """The short name for `water_temperature`."""

    def given_warmth(self) -> fb.Value | None:
        return self.temperature or self.water_temperature

    def runoff(self, b: fb.Builder) -> fb.Signal:
        flow = b.signal(self.flow)
        b.gain(flow)
        return flow


class Junction(fb.Node):
    """A place where streams meet and their loads mix. Publishes `flow`, and each constituent."""

    to: str | None = None
    """The next node. Without one, the water leaves the system."""

    def build(self, b: fb.Builder) -> None:
        carries = mixed(b, b.inflow)
        b.publish("flow", b.inflow, "m3/s")
        publish_mixed(b, carries)
        b.send(self.to, b.inflow, rise=b.inflow_rise, carries=carries)
        Plan.enter(b, lambda layer: layer.send(layer.node, self.to))


class Gauge(Junction):
    """A junction that also turns its flow into a `stage`, through a rating curve."""

    rating: Annotated[Any, fb.Columns(flow="m3/s", stage="m")]
    """Stage against flow. It is extended in a straight line past its last point, with a warning."""

    def build(self, b: fb.Builder) -> None:
        super().build(b)
        rating = b.table(self.rating)
        rating.rising("flow", "stage")
        b.publish("stage", b.lookup(b.inflow, rating["flow"], rating["stage"], extend=True), "m")
        b.flag(b.inflow - rating["flow"][-1], "m3/s", "the flow is above the top of the rating curve")


class Channel(fb.Node):
    """A channel or tunnel that carries no more than its capacity.

    flow = min(inflow, capacity), and the rest is `overflow`.
    """

    capacity: fb.Flow
    """The most that it carries."""
    to: str | None = None
    """The next node."""
    overflow_to: str | None = None
    """Where the excess goes. Without one, it leaves the system."""

    def build(self, b: fb.Builder) -> None:
        capacity, carries = b.signal(self.capacity), mixed(b, b.inflow)
        flow = b.inflow.at_most(capacity)
        overflow = b.inflow - flow
        b.publish("flow", flow, "m3/s")
        b.publish("overflow", overflow, "m3/s")
        b.publish("capacity", capacity, "m3/s")
        b.send(self.to, flow, carries=carries)
        b.send(self.overflow_to, overflow, key="overflow_to", carries=carries)

        def draw(layer: Layer) -> None:
            carried = layer.send(layer.node, self.to, layer.ahead(capacity), kind=CAPACITY)
            layer.draft.in_turn(carried, layer.send(layer.node, self.overflow_to, kind=SPILL))

        Plan.enter(b, draw)
