"""A reservoir as a plan sees it: what it must lose and keep, what it may release, and its claim to store."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

import forebay as fb
from forebay_plugins.reservoirs.gates import Gate
from forebay_plugins.reservoirs.outlets import PlacedOutlet
from forebay_plugins.rules.zones import mark_zone
from forebay_plugins.sharing.draft import FORCED, ROOM, Arc
from forebay_plugins.sharing.layer import Layer
from forebay_plugins.sharing.plan import Plan
from forebay_plugins.sharing.shares import CAPACITY, KEPT, REQUEST, RULE, SPILL, WAY
from forebay_plugins.sharing.simplex import OUTSIDE

Priority = Annotated[int, Field(ge=1, le=1_000_000)]
_AMPLE = 1e5  # m3/s; more than any rule's limit
_TURBINE, _SURPLUS, _GATE = 0.0, 1.0, 2.0  # the cost of each way out, where several serve alike


class Zone(fb.Settings):
    up_to: fb.Storage | None = None
    """The zone's top. Only the last zone may leave it out, and then reaches to the full pool."""
    priority: Priority
    """Of keeping this zone's water."""


def zones_of(b: fb.Builder, reservoir: fb.Settings, pool: fb.Pool, zones: list[Zone]) -> list[tuple[fb.Signal, int]]:
    """Each zone's top and priority, from the bottom up."""
    tops: list[tuple[fb.Signal, int]] = []
    for i, zone in enumerate(zones):
        if i and zone.priority < zones[i - 1].priority:
            raise zone.problem("A zone cannot be senior to the one below it. List them from the bottom up.", "priority")
        if zone.up_to is None and i < len(zones) - 1:
            raise zone.problem("Only the last zone may leave out `up_to`. Add it.")
        top = b.signal(zone.up_to) if zone.up_to else pool.capacity
        for lower, upper in ((tops[-1][0] if tops else None, top), (top, pool.capacity)) if zone.up_to else ():
            if lower and (low := b.span(lower)) and (high := b.span(upper)) and (low[0] > high[1] * (1 + 1e-9)).any():
                raise zone.problem("The zones must rise from the bottom to the capacity. Check this one.", "up_to")
        if zone.up_to:
            mark_zone(b, pool, f"zone_{i + 1}", top)
        elif isinstance(top, fb.Constant) and top.value == math.inf and pool.curve is None:
            raise reservoir.problem("A priority to store needs a full pool. Give a `capacity`.", "priority")
        tops.append((top, zone.priority))
    return tops


def is_free(outlet: PlacedOutlet) -> bool:
    """Whether it has no request of its own."""
    asks = any(getattr(outlet.settings, key, None) for key in ("request", "power_target", "target"))
    return isinstance(outlet.settings, Gate) and not asks


def makes_power(outlet: PlacedOutlet) -> bool:
    return type(outlet.settings).passed is not fb.Outlet.passed


def sill_of(outlet: PlacedOutlet) -> float:
    if outlet.dead is None:
        return 0.0
    return float(known[1].mean()) if (known := outlet.b.span(outlet.dead)) else math.inf


def _held_by_rule(water: float, allowed: float, most: float, owed: float, with_more: float, dt: float) -> float:
    """What the rule keeps; and if it lets only a share of more inflow through, what it will keep to pass the rest."""
    if allowed >= most:
        return 0.0
    share = (with_more - allowed) / owed if owed > 1e-9 * allowed and with_more > allowed else 1.0
    return max(water / dt - allowed, 0.0) + (owed * (1 - share) / share if with_more < most else 0.0)


def _spills_at(capacity: float, water: float, required: float, dt: float) -> float:
    return capacity if required == 0 else min(capacity, max(water - required * dt, 0.0))


@dataclass
class Store:
    """`outlets` are the controlled ones, in the order in which they are served."""

    b: fb.Builder
    pool: fb.Pool
    evaporation: fb.Signal | None  # if there is the water for it
    release: fb.Release | None
    outlets: list[PlacedOutlet]
    laws: list[tuple[str | None, fb.Signal]]  # where each goes, and its flow
    spill_to: str | None
    crest: fb.Signal  # the storage at which water begins to leave of itself
    zones: list[tuple[fb.Signal, int]]
    has_flood_pool: bool
    withdrawn: fb.Signal | None

    @functools.cached_property
    def _next_dt(self) -> fb.Signal:
        return self.b.outlook()(self.b.dt, 1)

    @property
    def caution(self) -> str:
        """What a study with uses below is unlikely to mean."""
        free = [outlet for outlet in self.outlets if is_free(outlet)]
        if self.zones and not free:
            return "has no outlet without a request, so it releases nothing for the uses below it."
        if free and not (self.zones or self.release):
            return (
                f"has no `priority` and no rule, so '{free[0].name}' lets out all that it can. To release only what "
                "is needed below, give the reservoir a `priority`."
            )
        return ""

    def draw(self, layer: Layer) -> None:
        b, pool, draft = self.b, self.pool, layer.draft
        node = layer.node
        if layer.step == 0:
            self._check_ramps()
            layer.supply(pool.storage / b.dt - pool.drawn)
        if self.evaporation:
            loss = layer.ahead(self.evaporation)
            layer.supply((0 - loss).at_least(0))
            node = self._first(layer, draft.arc(node, OUTSIDE, loss, kind=KEPT))
        allowed, floor, by_rule = self._limits
        left = layer.ahead(allowed) if allowed else None
        kept = None if floor is None else draft.node()
        if floor is not None:
            node = self._first(layer, draft.arc(node, kept, layer.ahead(floor), kind=RULE if by_rule else KEPT))
        free = [outlet for outlet in self.outlets if is_free(outlet) and (self.zones or b.tapped)]
        for outlet in (outlet for outlet in self.outlets if outlet not in free):
            node, left = self._request(layer, node, outlet, left)
        for to, held in [(outlet.settings.to, outlet.unplanned) for outlet in free if outlet.unplanned]:
            node = self._first(layer, layer.send(node, to, layer.ahead(held), kind=REQUEST))
        gates = (
            draft.arc(node, draft.node(), left or math.inf, kind=RULE if left else WAY).head
            if free or b.tapped
            else None
        )
        if gates is not None:
            layer.offer(gates)
        if self.zones and gates is not None:
            self._choose(layer, gates, free)
        elif free:  # they take what the withdrawals leave
            left = left - self.withdrawn if left and self.withdrawn else left
            node = draft.arc(node, draft.node()).head
            for outlet in free:
                node, left = self._request(layer, node, outlet, left)
        if gates is not None and not (self.zones and free):
            draft.arc(gates, OUTSIDE, 0.0)  # every node needs a way out
        kept = node if kept is None else draft.arc(node, kept).head
        self._keep(layer, kept, gates if self.zones and not all(map(makes_power, free)) else None)

    def _check_ramps(self) -> None:
        for outlet in self.outlets if self.release else ():
            if outlet.ramp and outlet.ramp.floor:
                raise outlet.settings.problem(
                    "This reservoir's water is shared by priority, and the plan cannot hold a flow above what the "
                    "rule allows. Remove `ramp_down` or the reservoir's `rule`.",
                    "ramp_down",
                )

    @staticmethod
    def _first(layer: Layer, first: Arc) -> int:
        """Gives the node that gets the rest."""
        return layer.draft.in_turn(first, layer.draft.arc(first.tail, layer.draft.node())).then.head

    def _lowest(self) -> PlacedOutlet | None:
        """The outlet below whose sill nothing can be taken."""
        lowest = min(self.outlets, key=sill_of, default=None)
        return None if self.b.tapped or lowest is None or lowest.dead is None else lowest

    @functools.cached_property
    def _limits(self) -> tuple[fb.Signal | None, fb.Signal | None, bool]:
        """The most that may leave, and the water that must stay. A rule lets through more if more comes in."""
        b, lowest = self.b, self._lowest()
        floor = lowest.dead / b.dt if lowest and lowest.dead else None
        if self.release is None:
            return None, floor, False
        allowed = self.release.allowed
        ample = b.outlook({b.inflow: fb.Constant(_AMPLE)})(allowed)
        if ample is allowed or b.node not in b.shared(Plan).fed:
            return allowed, floor, False
        owed = fb.total(outlet.planned - outlet.flow for outlet in self.outlets if outlet.planned).at_least(0)
        more = b.inflow + owed
        with_more = b.outlook({b.inflow: more}, persist=[more])(allowed)
        held = b.apply(_held_by_rule, self.pool.water, allowed, ample, owed, with_more, b.dt)
        return allowed.at_least(ample), held.at_least(floor or 0), True

    def _above_sill(self, outlet: PlacedOutlet) -> fb.Signal | float:
        """What is there for an outlet that is higher than others."""
        lowest = self._lowest()
        return outlet.above if outlet.above and not (lowest and sill_of(lowest) == sill_of(outlet)) else math.inf

    def _request(self, layer: Layer, node: int, outlet: PlacedOutlet, left: fb.Signal | None) -> tuple[int, Any]:
        asked = self._capacity(outlet) if is_free(outlet) else outlet.wanted
        size = layer.ahead(asked.at_most(self._above_sill(outlet))).at_most(left or math.inf).at_least(0)
        node = self._first(layer, layer.send(node, outlet.settings.to, size, kind=REQUEST))
        return node, left and (left - size.at_most(1e30)).at_least(0)

    def _capacity(self, outlet: PlacedOutlet) -> fb.Signal:
        most = outlet.asks(replace(self.pool, available=fb.Constant(math.inf)))
        return most - outlet.unplanned if outlet.unplanned else most

    def _choose(self, layer: Layer, node: int, outlets: list[PlacedOutlet]) -> None:
        """The outlets that the plan sets. Each can have no more than is above its sill, with all that are higher."""
        requested = fb.total(outlet.flow for outlet in self.outlets if outlet not in outlets)
        requested += fb.total(outlet.unplanned for outlet in outlets if outlet.unplanned)
        lowest = self._lowest()
        sill = sill_of(lowest) if lowest else 0.0
        for outlet in sorted(outlets, key=sill_of):
            if outlet.dead and sill_of(outlet) > sill:
                sill, above = sill_of(outlet), self.pool.available - requested - outlet.dead / self.b.dt
                node = layer.draft.arc(node, layer.draft.node(), layer.ahead(above)).head
            cost = (_TURBINE if makes_power(outlet) else _GATE) + 0.01 * outlet.position
            arc = layer.send(node, outlet.settings.to, layer.ahead(self._capacity(outlet)), kind=CAPACITY, cost=cost)
            layer.decide(outlet.planned, arc)

    def _keep(self, layer: Layer, node: int, gates: int | None) -> None:
        b, pool, draft = self.b, self.pool, layer.draft
        for to, flow in self.laws:
            layer.send(node, to, layer.guessed(layer.ahead(flow)), kind=KEPT, rank=(FORCED,), worth=1.0)
        full = pool.capacity
        if self.release and self.release.required:
            full = b.apply(_spills_at, full, pool.water, self.release.required, b.dt)
        dt = layer.ahead(b.dt)
        carried = dt / layer.ahead(self._next_dt) if layer.later != OUTSIDE else 1.0
        stored = draft.arc(node, draft.node(), layer.ahead(full) / dt, kind=KEPT)
        turn = draft.in_turn(stored, layer.send(node, self.spill_to, kind=SPILL))
        turn.pooled = self.has_flood_pool
        if gates is not None:
            turn.surplus, turn.gates = layer.send(node, self.spill_to, 0.0, kind=SPILL, cost=_SURPLUS), gates
        below: fb.Signal = fb.Constant(0)
        for top, priority in self.zones:
            top = top.at_most(full).at_most(self.crest if top is pool.capacity else math.inf).at_least(below)
            draft.arc(stored.head, layer.later, layer.ahead(top - below) / dt, carried, **layer.claim(priority))
            below = top
        room = draft.arc(stored.head, layer.later, gain=carried, kind=KEPT)
        if self.zones:
            room.rank, room.worth = (ROOM, not self.has_flood_pool, layer.step), -1.0 if self.has_flood_pool else 1.0
