"""Rules for one reservoir that fit in a line."""

import forebay as fb
from forebay_plugins.rules.zones import mark_zone


class GuideCurve(fb.Rule):
    """Steer the storage towards a target.

    release = clip(share · (storage after inflow − target) / dt, least, most)
    """

    target: fb.Storage
    """A storage or a level, usually by month."""
    share: fb.Fraction = 1
    """How much of the excess may leave in one step."""
    least: fb.Flow = 0
    """May leave even below the target."""
    most: fb.Flow = "1e9 m3/s"
    """Never more than this."""

    @staticmethod
    def step(water: float, target: float, share: float, least: float, most: float, dt: float) -> float:
        return min(max(share * (water - target) / dt, least), most)

    def release(self, b: fb.Builder, pool: fb.Pool) -> fb.Release:
        least, most = (b.span(b.signal(flow)) for flow in (self.least, self.most))
        if least and most and (least[0] > most[1]).any():
            raise self.problem("The least flow is above the most. Swap them, or check their units.", "least")
        mark_zone(b, pool, "target", b.signal(self.target))
        return super().release(b, pool)


class HedgedRelease(fb.Rule):
    """Meet a demand, and ration it as the storage falls from a trigger to a floor.

    release = demand · (least_share + (1 − least_share) · clip((storage − floor) / (trigger − floor), 0, 1))
    """

    demand: fb.Flow
    """Met in full above the trigger."""
    trigger: fb.Storage
    """Where rationing begins."""
    floor: fb.Storage = 0
    """Nothing is released below this."""
    least_share: fb.Fraction = 0
    """The share of the demand that is still met just above the floor."""

    @staticmethod
    def step(
        storage: float,
        water: float,
        demand: float,
        trigger: float,
        floor: float,
        least_share: float,
        dt: float,
    ) -> float:
        height = 1.0 if storage >= max(trigger, floor) else max(storage - floor, 0.0) / max(trigger - floor, 1.0)
        return min(demand * (least_share + (1 - least_share) * height), max(water - floor, 0.0) / dt)

    def release(self, b: fb.Builder, pool: fb.Pool) -> fb.Release:
        mark_zone(b, pool, "trigger", b.signal(self.trigger))
        return super().release(b, pool)


class Schedule(fb.Rule):
    """A total release that is given for each step, for the outlets to share in order."""

    flow: fb.Flow
    """A series, or a variable with `per: step`."""

    def release(self, b: fb.Builder, pool: fb.Pool) -> fb.Release:
        return fb.Release(b.signal(self.flow))
