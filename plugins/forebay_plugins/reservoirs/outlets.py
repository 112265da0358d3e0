"""An outlet as its reservoir handles it, and the pool as the outlet sees it."""

from dataclasses import dataclass, field
from typing import Any

import forebay as fb
from forebay_plugins.reservoirs.curves import Shape
from forebay_plugins.reservoirs.gates import Gate
from forebay_plugins.reservoirs.ramp import Ramp


def served(wanted: float, available: float) -> float:
    return max(min(wanted, available), 0.0)


def filling(storage: float, capacity: float) -> float:
    return storage / capacity if capacity > 0 else 1.0


def filling_of(b: fb.Builder, storage: fb.Signal, capacity: fb.Signal) -> fb.Signal:
    """A pool with no room counts as full. Where that cannot happen, plain division keeps a linear program exact."""
    known = b.span(capacity)
    return storage / capacity if known and known[0].min() > 0 else b.apply(filling, storage, capacity)


@dataclass(frozen=True)
class BrimmedPool(fb.Pool):
    brim: fb.Signal = field(kw_only=True)  # m3; water above this only passes through, and raises no head


class GatedPassage(fb.Passage):
    """Through gates at several levels, from the highest down, that are blended to meet a temperature."""

    gates: list[fb.Signal]
    target: fb.Signal


class PlacedOutlet:
    """An outlet with its name, its builder and its place on the curve."""

    def __init__(self, b: fb.Builder, name: str, outlet: fb.Outlet, shape: Shape | None, position: int) -> None:
        self.b, self.name, self.settings, self.position = b, name, outlet, position
        self.planned: Any = None  # a promise of its flow, if a plan sets that
        self.unplanned: fb.Signal | None = None  # the flow that a limit on falling holds up, which the plan adds to
        self.above: fb.Signal | None = None  # the flow that is left above its sill when its turn comes
        self.per_step: bool = getattr(outlet, "per_step", False)
        self.ramp = Ramp(b, outlet) if isinstance(outlet, Gate) and (outlet.ramp_up or outlet.ramp_down) else None
        self.sill = outlet.sill(b)
        self.dead: fb.Signal | None = None  # the storage below the sill
        if not name or "." in name or name in ("rule", "spill"):
            raise outlet.problem("An outlet cannot be called rule or spill, or have a dot in its name. Rename it.")
        if self.sill is None:
            return
        if shape is None:
            raise outlet.problem("An outlet at a level needs the reservoir's `curve`. Add one.")
        if (known := b.span(self.sill)) and known[0].min() < shape.bed - 1e-9:
            raise outlet.problem(
                f"This outlet is at {known[0].min():g} m, below the bed at {shape.bed:g} m. "
                "Raise it, or check that it has the curve's datum and unit."
            )
        self.dead = shape.storage_at(self.sill)

    def passage(self, flow: fb.Signal, heated: bool) -> fb.Passage:
        outlet = self.settings
        if not (isinstance(outlet, Gate) and outlet.gates and outlet.target_temperature):
            return fb.Passage(flow, self.sill)
        if not heated:
            raise outlet.problem(
                "Blending needs the reservoir's temperatures. Give it a `column` with `heat`.", "gates"
            )
        gated = GatedPassage(flow, self.sill)
        gated.gates = [fb.Constant(level) for level in sorted(map(self.b.constant, outlet.gates), reverse=True)]
        gated.target = self.b.signal(outlet.target_temperature)
        return gated

    def asks(self, pool: fb.Pool) -> fb.Signal:
        return self.ramp.wanted(pool) if self.ramp else self.settings.wanted(self.b, pool)

    def held(self, pool: fb.Pool) -> fb.Signal | None:
        """The flow that a limit on falling keeps up, as far as there is water above the sill."""
        if not (self.ramp and self.ramp.floor):
            return None
        above = pool.available - self.dead / self.b.dt if self.dead else pool.available
        return self.ramp.floor.at_most(self.asks(pool)).at_most(above).at_least(0)

    def take(self, pool: fb.Pool) -> fb.Signal:
        """What the outlet asks for, out of what is available."""
        self.wanted = wanted = self.asks(pool)
        self.flow = flow = self.b.apply(served, wanted, pool.available)
        self.b.linear.limited(flow, wanted, pool.available)
        if self.ramp:
            self.ramp.passed(flow)
        return flow
