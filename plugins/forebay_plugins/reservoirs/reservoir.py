"""The reservoir: inflow and evaporation, the rule, the outlets in order, and spill."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

import forebay as fb
from forebay_plugins.quality.tracer import starting, unit_of, well_mixed
from forebay_plugins.reservoirs import routing as level_pool
from forebay_plugins.reservoirs.curves import AnyCurve, Shape, shape_of
from forebay_plugins.reservoirs.gates import Floodgate
from forebay_plugins.reservoirs.outlets import BrimmedPool, PlacedOutlet, filling_of, served
from forebay_plugins.rules.zones import mark_zone
from forebay_plugins.sharing.plan import Plan
from forebay_plugins.sharing.storage import Store, Zone, is_free, makes_power, sill_of, zones_of

WITHDRAWN = "withdrawn"  # what demands take, as if by an outlet

# These take 1 / dt as well as dt, because a division costs as much as all the rest.


def fill(
    storage: float, inflow: float, drawn: float, evaporation: float, dt: float, per_dt: float
) -> tuple[float, float]:
    """The water there is to release, and the evaporation that it could bear."""
    evaporated = min(evaporation, max(storage * per_dt + inflow - drawn, 0.0))
    return max(storage + (inflow - drawn - evaporated) * dt, 0.0), evaporated


def releasable(allowed: float, water: float, per_dt: float) -> float:
    return served(allowed, water * per_dt)


def settle(
    water: float, released: float, required: float, capacity: float, dt: float, per_dt: float
) -> tuple[float, float]:
    """The storage at the end of the step, and the spill."""
    left = max(water - released * dt, 0.0)
    storage = min(left, capacity, max(water - required * dt, 0.0))
    return storage, (left - storage) * per_dt


def _hold_planned(outlets: list[PlacedOutlet], pool: fb.Pool) -> None:
    """After the requests, and before a plan has its choice, ramps take what they hold up."""
    for outlet in outlets:
        if outlet.planned and (held := outlet.held(pool)):
            outlet.unplanned, pool = held, replace(pool, available=pool.available - held)


class LevelPool(fb.Reservoir):
    """A reservoir with a level surface.

    storage' = storage + (inflow − evaporation − outlets − spill) · dt

    Publishes `storage` for the step's end, with a curve `level` and `area`, and with a capacity `filling` and
    `capacity`; `inflow`, `evaporation`, `spill` and `outflow`; each outlet's `flow`; and, if routed, `outflow_end`.
    What demands take from it is `withdrawn`, and is part of the outflow.
    """

    initial: fb.Storage
    """The storage at the start, as a volume or a level."""
    capacity: fb.Storage | None = None
    """What is above this spills at once. Without it, only the outlets let water out. While it is 0, `filling` is 1."""
    curve: AnyCurve | None = None
    """Level against volume, area or both; or `{polynomial: ...}`; or `{fit: ...}`. With areas alone, the area is
    linear in level between points, and the volume above the lowest point is its exact integral."""
    evaporation: fb.DepthRate | None = None
    """Net of rain, so it may be negative."""
    rule: fb.Rule | None = None
    """How much may leave. Without one, all of it may."""
    outlets: dict[str, fb.Outlet] = {}
    """By name. Controlled outlets are served in this order."""
    priority: Annotated[list[Zone], Field(min_length=1, max_length=20)] | None = None
    """Of keeping water in store, as one number or by zone from the bottom up. With it, the reservoir is
    [operated for what lies below](sharing.md): outlets with no request of their own release what is needed there."""
    spill_to: str | None = None
    """The node that receives the spill."""
    routing: Literal["sequence", "euler", "heun", "rk3", "rk4", "storage_indication"] | None = None
    """How outlets that are laws of level are integrated. `sequence` reads them once, after the releases, which
    keeps volumes but loses flood levels: on a long step, a weir draws the pool down to its crest.
    It is the default for floodgates and given outflows alone; otherwise that is `rk4`."""
    substeps: int | None = Field(default=None, ge=1, le=level_pool.MOST_SUBSTEPS)
    """Of the routing. By default, as many as stability needs."""
    quality: fb.WaterQuality | None = None
    """A model of what the water carries."""
    initial_temperature: fb.Temperature | None = None
    """Needed if another reservoir has a heat budget and this one has none. Its water then only mixes."""

    @field_validator("priority", mode="before", json_schema_input_type=int | Zone | list[Zone] | None)
    @classmethod
    def _one_zone(cls, priority: Any) -> Any:
        return (
            priority
            if isinstance(priority, list | None)
            else [priority if isinstance(priority, dict) else {"priority": priority}]
        )

    def build(self, b: fb.Builder) -> None:
        shape = self._shape(b)
        b = b.part(curve=shape)
        capacity = b.signal(self.capacity) if self.capacity else fb.Constant(math.inf)
        storage = b.state(b.signal(self.initial))
        self._check_sizes(b, shape, capacity, storage.initial)
        demand = (
            shape.evaporation(storage, b.signal(self.evaporation)) if shape and self.evaporation else fb.Constant(0)
        )
        drawn = b.supply(
            storage / b.dt, {name: b.read(f"{b.name}.{name}", unit_of(b, name)) for name in b.constituents}
        )
        per_dt = fb.Constant(1) / b.dt
        water, evaporation = b.apply(fill, storage, b.inflow, drawn, demand, b.dt, per_dt)
        evaporation = evaporation if self.evaporation else demand
        level, area = (shape.level_at(storage), shape.area_at(storage)) if shape else (None, None)
        pool = fb.Pool(
            storage, level, area, filling_of(b, storage, capacity), capacity, b.inflow, drawn, evaporation,
            water, water * per_dt, storage.initial, shape,
        )  # fmt: skip

        release = self.rule.release(b.part("rule", self.rule), pool) if self.rule else None
        outlets = [
            PlacedOutlet(b.part(name, settings), name, settings, shape, i)
            for i, (name, settings) in enumerate(self.outlets.items())
        ]
        laws = [outlet for outlet in outlets if not outlet.settings.controlled]
        required = release.required if release and release.required else 0.0
        pool = BrimmedPool(**vars(pool), brim=self._brim(b, pool, laws, release))
        gates, tapped_carries = self._in_order(b, outlets), {name: b.promise() for name in b.constituents}
        flows = self._serve(b, pool, gates, release, tapped_carries)
        method = self.routing or ("sequence" if all(outlet.per_step for outlet in laws) else "rk4")
        controlled = fb.total(flows.values())
        flows |= level_pool.mean_flows(b, self, method, pool, laws, controlled)
        released = fb.total(flows.values())
        end, spill = b.apply(settle, water, released, required, capacity, b.dt, per_dt)
        storage.end = end
        b.hold(storage)
        b.lose(evaporation)

        at_end = level_pool.flows_at(pool, laws, end) if method != "sequence" else {}
        if method != "sequence":
            b.publish("outflow_end", fb.total([controlled, spill, *at_end.values()]), "m3/s")
        brim = pool.brim if self.capacity and not laws else pool.brim.at_least(end)  # a flood can stand above a crest
        carried = self._send(b, replace(pool, storage_end=end, brim=brim), outlets, flows, spill, at_end)
        for name, promise in tapped_carries.items() if b.tapped else ():
            promise.target = carried[WITHDRAWN][name]
        self._publish(b, pool, shape, end, spill, released + spill)
        b.publish("potential_evaporation", demand, "m3/s", saved=False)

        store = Store(
            b, pool, demand if self.evaporation else None, release, gates,
            [(law.settings.to, flows[law.name]) for law in laws], self.spill_to, self._brim(b, pool, laws, None),
            zones_of(b, self, pool, self.priority or []), bool(self.priority and self.priority[-1].up_to),
            flows[WITHDRAWN] if b.tapped else None,
        )  # fmt: skip
        Plan.enter(
            b,
            store.draw,
            claims=bool(self.priority),
            caution=store.caution,
            decides=[outlet.planned for outlet in gates if outlet.planned],
            weather=[b.signal(self.evaporation)] if self.evaporation else [],
        )

        b.linear.roughly(evaporation, demand)  # an empty pool evaporates less
        b.linear.replace(water, storage + (b.inflow - drawn - evaporation) * b.dt)
        b.linear.replace(end, water - (released + spill) * b.dt)
        b.linear.require(end)
        if release and release.required:
            b.linear.overflow(spill, room=(capacity - end).at_most((released + spill - required) * b.dt))
        elif self.capacity:
            b.linear.overflow(spill, room=capacity - end)
        else:
            b.linear.replace(spill, fb.Constant(0))

    def _shape(self, b: fb.Builder) -> Shape | None:
        if self.curve is None:
            for key in ("evaporation", "quality"):
                if getattr(self, key) is not None and getattr(getattr(self, key), "needs_curve", True):
                    raise self.problem("This needs the reservoir's surface. Give the reservoir a `curve`.", key)
            return None
        by_table = not isinstance(self.curve, fb.Settings)
        known = None if by_table or self.capacity is None else b.span(b.signal(self.capacity))
        return shape_of(b, self.curve, known[1].max() if known else math.inf)

    def _check_sizes(self, b: fb.Builder, shape: Shape | None, capacity: fb.Signal, initial: fb.Signal) -> None:
        most, start = (float(known[1].max()) if (known := b.span(s)) else math.nan for s in (capacity, initial))
        if most == 0:
            raise self.problem("A reservoir needs some capacity. For none, use a junction.", "capacity")
        if shape and self.capacity and most > shape.volumes[-1] * (1 + 1e-9):
            raise self.problem(
                f"The capacity, {most / 1e6:g} hm3, is above the top of the curve, {shape.volumes[-1] / 1e6:g} hm3. "
                "Extend the curve, or check the units of both.",
                "capacity",
            )
        if not (room := b.span(capacity)):
            return
        if start > room[1][0] * (1 + 1e-9):
            b.warn(
                f"starts with {start / 1e6:g} hm3, above its capacity of {room[1][0] / 1e6:g} hm3. "
                "What the outlets do not take of the excess spills in the first step."
            )
        if (none := room[1] == 0).any():
            b.warn(
                f"has a capacity of 0 in {none.sum()} of {len(none)} steps, first on "
                f"{b.time.starts[none][0].astype('M8[D]')}. It then lets out all its water, and its filling counts "
                "as 1. If the 0 stands for a missing value, correct it."
            )

    def _brim(self, b: fb.Builder, pool: fb.Pool, laws: list[PlacedOutlet], release: fb.Release | None) -> fb.Signal:
        """The least storage above which water leaves of itself."""
        brim = pool.capacity
        if pool.curve and not self.capacity:
            brim = pool.curve.storage_at(fb.Constant(pool.curve.top))
        if release and release.required:
            brim = brim.at_most(pool.water - release.required * b.dt)
        for outlet in laws:
            if isinstance(outlet.settings, Floodgate):
                brim = brim.at_most(outlet.b.signal(outlet.settings.above))
            elif outlet.dead:
                brim = brim.at_most(outlet.dead)
        return brim

    def _in_order(self, b: fb.Builder, outlets: list[PlacedOutlet]) -> list[PlacedOutlet]:
        """The controlled outlets. Those that a plan sets come last, and the highest of them first."""
        if b.tapped and WITHDRAWN in self.outlets:
            raise self.problem(f"'{WITHDRAWN}' is what demands take. Rename this outlet.", "outlets", WITHDRAWN)
        planned = [outlet for outlet in outlets if self.priority and is_free(outlet)]
        for outlet in planned:
            outlet.planned = b.promise()
        planned.sort(key=lambda outlet: (-sill_of(outlet), not makes_power(outlet)))
        return [outlet for outlet in outlets if outlet.settings.controlled and not outlet.planned] + planned

    def _serve(
        self,
        b: fb.Builder,
        pool: fb.Pool,
        outlets: list[PlacedOutlet],
        release: fb.Release | None,
        carries: Mapping[str, fb.Signal],
    ) -> dict[str, fb.Signal]:
        available = pool.available
        if release:
            available = b.apply(releasable, release.allowed, pool.water, fb.Constant(1) / b.dt)
            b.linear.replace(available, release.allowed.at_least(0).at_most(pool.available))
        flows: dict[str, fb.Signal] = {}
        if b.tapped and not self.priority:  # or an outlet that takes all it can would leave demands nothing
            flows[WITHDRAWN] = b.offer(available, carries)
            available = available - flows[WITHDRAWN]
        owed: dict[str | None, fb.Signal] = {}  # what was planned for a node and has not passed, as below a `min_flow`
        held = {outlet: flow for outlet in outlets if release and (flow := outlet.held(pool))}
        for outlet in outlets:
            if outlet.planned and not owed:
                _hold_planned(outlets, replace(pool, available=available))
            if release and held:  # what ramps hold up comes first out of the rule's allowance, and may exceed it
                own, taken = held.get(outlet, 0.0), fb.total(flows.values())
                later = fb.total(flow for other, flow in held.items() if other.name not in (*flows, outlet.name))
                available = (release.allowed - taken - later).at_least(own).at_most(pool.available - taken)
            limit, to = available, outlet.settings.to
            if outlet.dead is not None:
                outlet.above = pool.available - fb.total(flows.values()) - outlet.dead / b.dt
                limit = b.apply(served, outlet.above, available)
                b.linear.replace(limit, outlet.above.at_least(0).at_most(available))
            if outlet.planned:
                owed[to] = outlet.planned + owed.get(to, 0) + (outlet.unplanned or 0)
                limit = limit.at_most(owed[to])
            flows[outlet.name] = outlet.take(replace(pool, available=limit))
            available = available - flows[outlet.name]
            if outlet.planned:
                owed[to] = owed[to] - flows[outlet.name]
        for to, flow in owed.items():
            b.flag(flow - 1e-9 * pool.available, "m3/s", f"could not release all that was planned for {to or 'below'}")
        if b.tapped and self.priority:
            flows[WITHDRAWN] = b.offer(available, carries)
        return flows

    def _send(
        self,
        b: fb.Builder,
        pool: fb.Pool,
        outlets: list[PlacedOutlet],
        flows: dict[str, fb.Signal],
        spill: fb.Signal,
        at_end: dict[str, fb.Signal],
    ) -> dict[str, dict[str, fb.Signal]]:
        heated = self.quality is not None and self.quality.carries_heat()
        passages = {outlet.name: outlet.passage(flows[outlet.name], heated) for outlet in outlets}
        passages["spill"] = fb.Passage(spill, None)
        if b.tapped:
            passages[WITHDRAWN] = fb.Passage(flows[WITHDRAWN], None)
            b.publish(WITHDRAWN, flows[WITHDRAWN], "m3/s", plot="release")
        carried = self._carried(b, pool, passages)
        at_start = level_pool.flows_at(pool, [outlet for outlet in outlets if outlet.name in at_end], pool.storage)
        for outlet in outlets:
            flow = flows[outlet.name]
            rise = (
                b.apply(level_pool.rise, at_start[outlet.name], at_end[outlet.name], flow)
                if outlet.name in at_end
                else None
            )
            outlet.b.publish("flow", flow, "m3/s", plot="release")
            outlet.settings.passed(outlet.b, pool, flow)
            outlet.b.send(outlet.settings.to, flow, rise=rise, carries=carried[outlet.name])
        if self.capacity or self.rule or self.spill_to:
            b.send(self.spill_to, spill, key="spill_to", carries=carried["spill"])
        return carried

    def _carried(
        self, b: fb.Builder, pool: fb.Pool, passages: dict[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        """What each outflow carries. A substance that no model here follows is mixed and conserved."""
        modelled = self.quality.build(b.part(component=self.quality), pool, passages) if self.quality else {}
        outflow = fb.total(passage.flow for passage in passages.values())
        others = [name for name in b.constituents if not self.quality or name not in self.quality.constituents()]
        mixed = {}
        if b.heated and "temperature" in others:
            others.remove("temperature")
            start = starting(b, self, self.initial_temperature, "temperature")
            # What evaporates takes its warmth along.
            mixed["temperature"] = well_mixed(b, "temperature", pool, outflow + pool.evaporation, start)
            for name in passages:
                b.publish(f"{name}.temperature", mixed["temperature"], "degC")
            b.warn("has no heat budget: it mixes what arrives, and the weather neither warms nor cools it.")
        mixed |= {name: well_mixed(b, name, pool, outflow) for name in others}
        if others:
            b.warn(f"has no model for {', '.join(others)}: it starts with none, and mixes what arrives.")
        return {name: mixed | modelled.get(name, {}) for name in passages}

    def _publish(
        self,
        b: fb.Builder,
        pool: fb.Pool,
        shape: Shape | None,
        end: fb.Signal,
        spill: fb.Signal,
        outflow: fb.Signal,
    ) -> None:
        b.publish("storage", end, "m3", start=pool.storage, plot="" if shape else "level")
        if shape:
            level = shape.level_at(end)
            b.publish("level", level, "m", start=pool.level, plot="level")
            b.publish("area", shape.area_at(end), "m2", start=pool.area)
            b.linear.rising(level, end, shape.storage_at)
            b.flag(level - (shape.top + 1e-9), "m", "the level is above the top of the curve")
            b.flag(shape.levels[0] - 1e-9 - level, "m", "the level is below the foot of the curve")
        if self.capacity:
            b.publish("filling", filling_of(b, end, pool.capacity), "", start=pool.filling)
            b.publish("capacity", pool.capacity, "m3")
            mark_zone(b, pool, "full", pool.capacity)
        b.publish("inflow", pool.inflow, "m3/s", plot="release")
        b.publish("evaporation", pool.evaporation, "m3/s")
        b.publish("spill", spill, "m3/s", plot="spill")
        b.publish("outflow", outflow, "m3/s")
