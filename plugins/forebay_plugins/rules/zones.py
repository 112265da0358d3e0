"""WEAP's storage zones."""

import itertools
import math
from typing import ClassVar, Literal

import numpy as np

import forebay as fb


def mark_zone(b: fb.Builder, pool: fb.Pool, name: str, storage: fb.Signal) -> None:
    """Publish a boundary for the report to draw: as a level, or without a curve as a storage."""
    if pool.curve:
        b.publish(f"{name}_level", pool.curve.level_at(storage), "m", plot="zone")
    else:
        b.publish(f"{name}_storage", storage, "m3", plot="zone")


def buffered(
    judged: float,
    water: float,
    inactive: float,
    buffer: float,
    conservation: float,
    coefficient: float,
    per_dt: float,
) -> float:
    """The flow that may leave: free(judged), and whatever has come in since."""
    top = min(max(buffer, inactive), conservation)
    free = max(judged - top, 0.0) + coefficient * max(min(judged, top) - inactive, 0.0)
    return max(min(free + water - judged, water - inactive), 0.0) * per_dt


class BufferZone(fb.Rule):
    """WEAP's four zones: flood control, conservation, buffer and inactive.

    free(S) = max(S − top_of_buffer, 0) + buffer_coefficient · clip(S − top_of_inactive, 0, buffer size)

    By default free(start storage) + inflow − evaporation may leave, never out of the inactive zone. That is
    what WEAP's output shows; its guide describes `applied: after_inflow`. Storage above the top of
    conservation is released, as far as `max_outflow` allows.
    """

    source: ClassVar[str] = "WEAP user guide (2015); Montejo Diaz (2022), §2.2.3; Angarita et al. (2018), Table SI-2"
    top_of_inactive: fb.Storage = 0
    """Nothing is released below this."""
    top_of_buffer: fb.Storage | None = None
    """Below this, releases are rationed. By default there is no buffer zone."""
    top_of_conservation: fb.Storage | None = None
    """By default the capacity, so that there is no flood zone."""
    buffer_coefficient: fb.Fraction = 1
    """The share of the buffer zone's water that may leave, per step."""
    applied: Literal["before_inflow", "after_inflow"] = "before_inflow"
    """Which storage the zones judge."""
    max_outflow: fb.Flow | None = None
    """WEAP's maximum hydraulic outflow. With it the flood zone can fill, and spills only at capacity."""

    def release(self, b: fb.Builder, pool: fb.Pool) -> fb.Release:
        keys = ("top_of_inactive", "top_of_buffer", "top_of_conservation")
        zones = {key: b.signal(getattr(self, key)) for key in keys if getattr(self, key)}
        self._check_order(b, {**zones, "capacity": pool.capacity})
        for key, storage in zones.items():
            b.publish(key, storage, "m3")
            mark_zone(b, pool, key, storage)
        coefficient = b.signal(self.buffer_coefficient)
        b.publish("buffer_coefficient", coefficient, "")
        judged = pool.water if self.applied == "after_inflow" else pool.storage
        inactive, conservation = zones["top_of_inactive"], zones.get("top_of_conservation")
        buffer = zones.get("top_of_buffer", inactive)
        per_dt = fb.Constant(1) / b.dt
        allowed = b.apply(buffered, judged, pool.water, inactive, buffer, conservation or math.inf, coefficient, per_dt)
        most = b.signal(self.max_outflow) if self.max_outflow else math.inf
        if conservation is None:
            return fb.Release(allowed.at_most(most))
        required = ((pool.water - conservation) / b.dt).at_most(most)
        return fb.Release(allowed.at_least(required).at_most(most), required)

    def _check_order(self, b: fb.Builder, zones: dict[str, fb.Signal]) -> None:
        """Refuse an order that no value of the variables can mend. Otherwise a zone shrinks to nothing."""
        for (lower, below), (upper, above) in itertools.combinations(zones.items(), 2):
            if (low := b.span(below)) and (high := b.span(above)):
                least, most = np.broadcast_arrays(low[0], high[1])
                if len(wrong := np.flatnonzero(least > most * (1 + 1e-9))):
                    i = wrong[0]
                    when = f" on {b.time.starts[i].astype('M8[D]')}" if len(least) > 1 else ""
                    raise self.problem(
                        f"The zones are out of order: {lower} is {least[i] / 1e6:g} hm3{when}, above {upper} at "
                        f"{most[i] / 1e6:g} hm3. They must rise from inactive through buffer and "
                        "conservation to capacity.",
                        lower if upper == "capacity" else upper,
                    )
