"""The kinds of component that move water or decide how it moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from forebay.components.base import Component
from forebay.components.fields import Concentration, Temperature, Value
from forebay.engine.graph import Signal

if TYPE_CHECKING:
    from forebay.model.builder import Builder


class Curve(Protocol):
    """A reservoir's shape, in m, m2 and m3."""

    bed: float
    top: float

    def level_at(self, storage: Signal) -> Signal: ...
    def storage_at(self, level: Signal) -> Signal: ...
    def area_at(self, storage: Signal) -> Signal: ...


@dataclass(frozen=True)
class Pool:
    """A reservoir in this step, as its rule and outlets see it. A `step` names these as arguments."""

    storage: Signal  # m3, at the start of the step, or at a stage of the routing
    level: Signal | None  # m, at that storage; None without a curve
    area: Signal | None  # m2
    filling: Signal  # storage over capacity
    capacity: Signal  # m3
    inflow: Signal  # m3/s
    drawn: Signal  # m3/s that pumps took at the start of the step
    evaporation: Signal  # m3/s
    water: Signal  # m3, after inflow and evaporation and before any release
    available: Signal  # m3/s that an outlet may still take
    initial: Signal  # m3, at the start of the run
    curve: Curve | None
    storage_end: Signal | None = None  # m3; known only once the outlets have passed their water


class Node(Component):
    """A place in the network. It takes `b.inflow`, and accounts for all of it."""

    def withdraws_from(self) -> Sequence[str]:
        """The nodes that it will name in `b.withdraw`, which must know of it before they are built."""
        return ()

    def build(self, b: Builder) -> None:
        raise NotImplementedError


class Hydrology(Node):
    """A source of water. In the short form, `step` returns the flow in m3/s."""

    to: str | None = None
    """The node that receives the water."""
    concentrations: dict[str, Concentration] = {}
    """What the water carries, by constituent."""
    water_temperature: Temperature | None = None
    """Needed if a reservoir in the study has a heat budget. Below 0 °C counts as 0."""

    def runoff(self, b: Builder) -> Signal:
        """The flow that this source yields, with its origin entered in the balance."""
        flow = b.step(self)
        b.gain(flow)
        return flow

    def build(self, b: Builder) -> None:
        flow = self.runoff(b)
        b.publish("flow", flow, "m3/s")
        carries = b.concentrations(self.concentrations)
        if b.heated:
            if (warmth := self.given_warmth()) is None:
                key = "water_temperature" if type(self).given_warmth is Hydrology.given_warmth else "temperature"
                raise self.problem(f"A reservoir has a heat budget, so this water needs a `{key}`. Add it.")
            carries["temperature"] = b.signal(warmth).at_least(0)
        b.send(self.to, flow, carries=carries)

    def given_warmth(self) -> Value | None:
        return self.water_temperature


class Reservoir(Node):
    """A node that stores water. It publishes `storage`, `capacity`, `inflow` and `outflow`."""


class Release(NamedTuple):
    """A rule's answer, in m3/s: the most that controlled outlets may take, and the least that must leave."""

    allowed: Signal
    required: Signal | None = None


class Rule(Component):
    """Decides how much may leave a reservoir. In the short form, `step` returns that flow in m3/s."""

    def release(self, b: Builder, pool: Pool) -> Release:
        return Release(b.step(self, pool))


class Outlet(Component):
    """A way out of a reservoir. In the short form, `step` returns the flow it asks for, in m3/s."""

    controlled: ClassVar[bool] = True
    """A controlled outlet is served out of what the rule allows. Any other is a law of level."""

    to: str | None = None
    """The node that receives the water. Without one, it leaves the system."""

    def wanted(self, b: Builder, pool: Pool) -> Signal:
        """The flow asked for. A law of level is asked again at each stage of the routing."""
        return b.step(self, pool)

    def sill(self, b: Builder) -> Signal | None:
        """The level below which nothing flows, if there is one."""
        return None

    def passed(self, b: Builder, pool: Pool, flow: Signal) -> None:
        """Told the flow that really passed: the place to publish power."""


class Policy(Component):
    """A rule that sees several reservoirs and publishes signals for their outlets to follow."""

    def build(self, b: Builder) -> None:
        raise NotImplementedError


class Formula(Component):
    """A value worked out from others. It can stand wherever a number can, as `{type: ...}`."""

    def signal(self, b: Builder, unit: str | None) -> tuple[Signal, str]:
        """The value and its unit. `unit` is the one wanted, or None if any will do."""
        raise NotImplementedError


class Passage(NamedTuple):
    """Water that left a reservoir in this step: its flow, and its level if not drawn from the surface."""

    flow: Signal
    level: Signal | None


class WaterQuality(Component):
    """What happens to the substances in a reservoir. Concentrations are in g/m3."""

    needs_curve: ClassVar[bool] = True

    def constituents(self) -> list[str]:
        """The substances that this model follows. They travel with the water through the whole network."""
        raise NotImplementedError

    def carries_heat(self) -> bool:
        """Whether its constituent `temperature` is the water's, in °C. Every source must then have one."""
        return False

    def build(self, b: Builder, pool: Pool, outflows: Mapping[str, Passage]) -> dict[str, dict[str, Signal]]:
        """Take `b.load(name)` in, publish each constituent, and return what each outflow carries."""
        raise NotImplementedError
