"""Putting records that state their offset from UTC on one clock."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from forebay.components.adapter import Series
from forebay.timeline import DAY, Timeline, zone_name


def zone_of(series: Series) -> int | None:
    """The zone that a series has to be moved from. Dates at midnight name days, which stay as they are."""
    if series.zone is None or series.times.dtype.kind != "M" or (series.times == series.times.astype("M8[D]")).all():
        return None
    return series.zone


def is_stamped_at_midday(series: Series, time: Timeline) -> bool:
    """Whether daily means are stamped at their middle, and not at the hour at which the study's own days begin."""
    if series.sampling != "means" or not len(series.times) or series.times.min() == series.times.max():
        return False
    seconds = series.times.astype("M8[s]").astype(np.int64)
    if (abs(seconds % DAY - DAY / 2) > 3600).any() or np.median(np.diff(np.unique(seconds))) > 1.1 * DAY:
        return False
    return bool((time.starts.astype("M8[s]").astype(np.int64) % DAY != seconds[0] % DAY).any())


def likeliest(zones: Iterable[int | None]) -> int | None:
    """Local time rather than UTC, and standard time rather than summer's."""
    return min((zone for zone in zones if zone is not None), key=lambda zone: (zone == 0, zone), default=None)


def times_in(series: Series, zone: int | None) -> np.ndarray:
    own = zone_of(series)
    return series.times if own is None or zone is None else series.times + np.timedelta64(zone - own, "s")


class Clock:
    """The study's zone, if that is settled, and the zones of the records that it has read."""

    def __init__(self, zone: int | None = None) -> None:
        self.zone = zone
        self.seen: dict[int, str] = {}

    def times(self, series: Series, file: str) -> np.ndarray:
        if (own := zone_of(series)) is not None:
            self.seen.setdefault(own, file)
        return times_in(series, self.zone)

    def assumption(self) -> str:
        assert self.zone is not None
        zones = ", ".join(f"{file} is in {zone_name(zone)}" for zone, file in sorted(self.seen.items()))
        return (
            f"The records' time zones differ: {zones}. The study's times are taken to be in {zone_name(self.zone)}, "
            "and the records are moved to that. To say so, or to choose another, set `zone` under `time`."
        )
