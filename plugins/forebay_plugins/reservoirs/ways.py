"""An outlet as its reservoir handles it."""

import forebay as fb
from forebay_plugins.reservoirs.curves import Shape


def served(wanted: float, available: float) -> float:
    return max(min(wanted, available), 0.0)


class Way:
    def __init__(self, b: fb.Builder, name: str, outlet: fb.Outlet, shape: Shape | None) -> None:
        self.b, self.name, self.outlet = b, name, outlet
        self.per_step: bool = getattr(outlet, "per_step", False)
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

    def take(self, pool: fb.Pool) -> fb.Signal:
        """What the outlet asks for, out of what is available."""
        wanted = self.outlet.wanted(self.b, pool)
        flow = self.b.apply(served, wanted, pool.available)
        self.b.linear.limited(flow, wanted, pool.available)
        return flow
