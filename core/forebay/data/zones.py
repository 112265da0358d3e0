"""Putting records that state their offset from UTC on one clock."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from forebay.components.adapter import Series
from forebay.timeline import zone_name


def zone_of(series: Series) -> int | None:
    """The zone that a series has to be moved from. Dates at midnight name days, which stay as they are."""
    if series.zone is None or series.times.dtype.kind != "M" or (series.times == series.times.astype("M8[D]")).all():
        return None
    return series.zone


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
