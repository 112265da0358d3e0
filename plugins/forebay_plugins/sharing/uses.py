"""The uses of water: demands that take it, and requirements that it must flow or must not."""

import math
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

import forebay as fb
from forebay_plugins.hydrology.nodes import mixed, publish_mixed
from forebay_plugins.quality.mixing import concentration
from forebay_plugins.sharing.causes import CAUSES, blame
from forebay_plugins.sharing.layer import FLOOD_LIMITS, SOURCES, Layer
from forebay_plugins.sharing.licences import Licence, Licences
from forebay_plugins.sharing.plan import Plan
from forebay_plugins.sharing.shares import CAPACITY, EXCESS, LICENCE
from forebay_plugins.sharing.storage import Priority


def lack(wanted: float, got: float) -> float:
    return wanted - got if got < wanted * (1 - 1e-9) else 0.0  # rounding is no shortage


def _in_range(b: fb.Builder, value: fb.Value) -> fb.Signal:
    """A value that follows a signal cannot be checked beforehand, and out of its range it would make water."""
    signal = b.signal(value)
    return signal if b.span(signal) else signal.at_least(value.kind.least).at_most(value.kind.most)


def _causes(b: fb.Builder, plan: Plan, short: fb.Signal) -> dict[str, fb.Signal]:
    plan.limits[b.name] = limits = b.promise(), b.promise()
    return dict(zip(CAUSES, b.apply(blame, short, *limits)))


class _Licensed:
    """The most that licences allow of what is `taken`."""

    def __init__(self, b: fb.Builder, licences: list[Licence]) -> None:
        self.taken = b.promise()
        self.most: fb.Signal = fb.Constant(math.inf)
        for licence in licences:
            self.most = licence.most(b, self.taken).at_most(self.most)
        self._any = bool(licences)

    def behind(self, layer: Layer, node: int) -> int:
        """The node that water reaches once it has passed the licences."""
        if not self._any:
            return node
        return layer.draft.arc(node, layer.draft.node(), layer.ahead(self.most), kind=LICENCE).head


class Source(fb.Settings):
    node: str
    """A reservoir, or any node with one way on, such as a junction."""
    max_flow: fb.Flow | None = None
    """The most that can be taken, before the loss."""
    loss: Annotated[Any, fb.Measure("", least=0, most=0.99)] = 0
    """The share of what is taken that never arrives. It leaves the system."""
    licences: Licences = []
    """Caps on what is taken here, before the loss."""


class _Intake(NamedTuple):
    source: str
    planned: fb.Signal
    most: fb.Signal
    kept: fb.Signal  # the share that arrives
    licensed: _Licensed


class Demand(fb.Node):
    """A city, a district or any other user, who is [served by priority](sharing.md).

    delivered = Σ taken · (1 − loss), up to demand · ration

    Publishes `demand`, `delivered`, `shortage` (their difference), `returned`, and `from_NODE` for what it takes at
    each source. Water that is sent to it counts as its first source, and what it does not take of that flows on.
    """

    demand: fb.Flow
    """What it needs."""
    priority: Priority
    """1 is served first. Equal priorities get equal shares of what they ask for."""
    sources: list[Source] = Field(default=[], max_length=50)
    """In order of preference. A name alone stands for `{node: NAME}`."""
    ration: fb.Fraction = 1
    """The share of the demand that it asks for, such as a `lookup` in steps on a reservoir's filling."""
    licences: Licences = []
    """Caps on what is delivered."""
    returns: fb.Fraction = 0
    """The share of what is delivered that flows back, within the step. The rest is consumed."""
    concentrations: dict[str, fb.Concentration] = {}
    """What the return flow carries, by constituent. By default it is as it was delivered."""
    to: str | None = None
    """The node that receives the return flow."""

    @field_validator("sources", mode="before", json_schema_input_type=str | Source | list[str | Source])
    @classmethod
    def _by_name(cls, sources: Any) -> Any:
        sources = [sources] if isinstance(sources, str | dict) else sources
        return [{"node": s} if isinstance(s, str) else s for s in sources] if isinstance(sources, list) else sources

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        for i, name in enumerate(names := self.withdraws_from()):
            if name in names[:i]:
                raise self.problem(
                    f"'{name}' is listed twice. Give one source with the capacity of both.", "sources", i
                )
        return self

    def withdraws_from(self) -> list[str]:
        return [source.node for source in self.sources]

    def build(self, b: fb.Builder) -> None:
        demand, returns = _in_range(b, self.demand), _in_range(b, self.returns)
        asked, of_inflow = demand * _in_range(b, self.ration), b.promise()
        used = of_inflow.at_most(b.inflow)
        arrivals, intakes, there, taken = [(used, mixed(b, b.inflow))], [], {}, []
        for i, source in enumerate(self.sources):
            kept, planned = 1 - _in_range(b, source.loss), b.promise()
            most = (asked / kept).at_most(b.signal(source.max_flow) if source.max_flow else math.inf)
            intakes.append(_Intake(source.node, planned, most, kept, _Licensed(b, source.licences)))
            flow, carries, there[source.node] = b.withdraw(source.node, planned, self.priority, "sources", i)
            intakes[-1].licensed.taken.target = flow
            taken.append(flow)
            arrivals.append((flow * kept, dict(carries)))
            b.publish(f"from_{source.node}", flow, "m3/s")
        licensed = _Licensed(b, self.licences)
        licensed.taken.target = delivered = fb.total(flow for flow, _ in arrivals)
        returned = delivered * returns
        b.lose(fb.total([used, *taken]) - returned)
        self._send(b, arrivals, delivered, returned)

        def draw(layer: Layer) -> None:
            site = self._draw_sources(layer, b, intakes, of_inflow, asked)
            claim = layer.claim(self.priority)
            site = licensed.behind(layer, site)
            layer.explain(layer.send(site, self.to, layer.need(asked), gain=layer.ahead(returns), **claim))

        plan = Plan.enter(b, draw, claims=True, sources=there, decides=[of_inflow, *(i.planned for i in intakes)])
        short, unmet = b.apply(lack, demand, delivered), b.apply(lack, asked, delivered)
        b.publish("demand", demand, "m3/s", plot="need")
        b.publish("delivered", demand - short, "m3/s", plot="supply")
        b.publish("shortage", short, "m3/s")
        b.publish("returned", returned, "m3/s")
        b.serves("demand", demand, short, _causes(b, plan, unmet) | {"rationing": short - unmet}, self.priority)
        planned_flow = fb.total([of_inflow, *(intake.planned * intake.kept for intake in intakes)])
        b.flag(b.apply(lack, planned_flow, delivered).at_most(unmet), "m3/s", "got less than was planned for it")

    def _draw_sources(
        self, layer: Layer, b: fb.Builder, intakes: list[_Intake], of_inflow: Any, asked: fb.Signal
    ) -> int:
        """The node at which the sources meet. Each is preferred to those after it."""
        fed = any(stream.to == b.name for stream in b.streams)
        site, arcs = layer.draft.node() if fed else layer.node, []
        if fed:
            layer.send(layer.node, self.to)
            arcs.append(layer.draft.arc(layer.node, site, layer.need(asked)))
            layer.decide(of_inflow, arcs[-1])
        for intake in intakes:
            tail = intake.licensed.behind(layer, layer.tap(intake.source))
            arcs.append(layer.draft.arc(tail, site, layer.need(intake.most), layer.ahead(intake.kept), CAPACITY))
            layer.decide(intake.planned, arcs[-1])
        for order, arc in enumerate(arcs[:-1]):
            arc.rank, arc.worth = layer.rank(self.priority, SOURCES, order), 1.0
        return site

    def _send(
        self,
        b: fb.Builder,
        arrivals: list[tuple[fb.Signal, dict[str, fb.Signal]]],
        delivered: fb.Signal,
        returned: fb.Signal,
    ) -> None:
        """The return flow, with what was sent here and not used."""
        used, sent = arrivals[0]
        unused = b.inflow - used
        given = b.concentrations(self.concentrations, complete=False)
        onward, carries = returned + unused, {}
        for name in b.constituents:
            load = fb.total(flow * carried[name] for flow, carried in arrivals)
            own = given.get(name) or b.apply(concentration, load, delivered)
            carries[name] = b.apply(concentration, returned * own + unused * sent[name], onward)
        b.send(self.to, onward, carries=carries)


class Requirement(fb.Node):
    """A point on a river with a least flow, a flood limit or both, which are [served by priority](sharing.md).

    Publishes `flow`, which is what any withdrawals here leave; with `at_least`, its `shortage`; with `at_most`, its
    `excess`; and each constituent.
    """

    only_asks: ClassVar[bool] = True  # it moves no water itself
    at_least: fb.Flow | None = None
    """The least flow."""
    at_most: fb.Flow | None = None
    """The flood limit. Reservoirs above keep water back for it while they have room."""
    priority: Priority
    """1 is served first."""
    to: str | None = None
    """The next node. Without one, the water leaves the system."""

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if not (self.at_least or self.at_most):
            raise self.problem("A requirement needs `at_least`, `at_most` or both. For neither, use a junction.")
        return self

    def build(self, b: fb.Builder) -> None:
        least, most = (_in_range(b, limit) if limit else None for limit in (self.at_least, self.at_most))
        if least and most and (room := b.span(most - least)) and (room[1] < 0).any():
            raise self.problem("The least flow is above the flood limit. Swap them, or check their units.", "at_least")
        carries = mixed(b, b.inflow)
        flow = (b.inflow - b.offer(b.inflow, carries)).at_least(0) if b.tapped else b.inflow
        b.publish("flow", flow, "m3/s", plot="supply")
        publish_mixed(b, carries)
        b.send(self.to, flow, rise=None if b.tapped else b.inflow_rise, carries=carries)

        def draw(layer: Layer) -> None:
            if least:
                layer.explain(layer.send(layer.node, self.to, layer.need(least), **layer.claim(self.priority)))
            room = layer.ahead(most) - (layer.need(least) if least else 0) if most else math.inf
            layer.send(layer.node, self.to, room)
            if most:
                layer.send(layer.node, self.to, kind=EXCESS, rank=layer.rank(self.priority, FLOOD_LIMITS), worth=-1.0)

        plan = Plan.enter(b, draw, claims=True)
        if least:
            b.publish("at_least", least, "m3/s", plot="need")
            b.publish("shortage", short := b.apply(lack, least, flow), "m3/s")
            b.serves("least flow", least, short, _causes(b, plan, short), self.priority)
        if most:
            b.publish("at_most", most, "m3/s", plot="need")
            b.publish("excess", excess := b.apply(lack, flow, most), "m3/s")
            b.serves("flood limit", most, excess, {}, self.priority)
