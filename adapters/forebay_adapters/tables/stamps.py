"""Times as they are written, and what their zones and a stamp of 24:00 mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

DAY = np.timedelta64(86400, "s")


class Stamps(NamedTuple):
    """For each row: the time on the wall clock, its seconds ahead of UTC or NaN, and whether it says 24:00."""

    times: np.ndarray
    zones: np.ndarray
    closing: np.ndarray

    @classmethod
    def plain(cls, times: np.ndarray) -> "Stamps":
        return cls(times, np.full(len(times), np.nan), np.zeros(len(times), bool))

    def take(self, rows: np.ndarray) -> "Stamps":
        return Stamps(*(part[rows] for part in self))

    def settled(self, instants: bool, note: Callable[[str], None]) -> tuple[np.ndarray, int | None]:
        """The start of each row's step on one clock, and that clock's offset from UTC if the file gives it."""
        times, stated = self.times, ~np.isnan(self.zones)
        if not (self.closing.any() or stated.any()):
            return times, None
        dated = times[~np.isnat(times)]
        midnights = dated == dated.astype("M8[D]")
        zone = int(self.zones[stated].min()) if stated.any() else None
        if zone is not None and self.zones[stated].max() > zone and not midnights.all():  # midnights name their days
            ahead = np.nan_to_num(self.zones - zone).astype("m8[s]")
            times = times - ahead if len(np.unique(dated - dated.astype("M8[D]"))) > 1 else times
            note("the times change zone, so all are given in the standard one.")
        if not instants and 2 * self.closing.sum() > midnights.sum():
            spans = np.diff(np.unique(times[~np.isnat(times)]))
            step = np.sort(spans)[(len(spans) - 1) // 2] if len(spans) else DAY
            weekly = step == 7 * DAY and (spans >= step).all()
            times = times - (step if weekly else min(step, DAY))
            note("a time of 24:00 closes its day, so each value is for the step that ends at its time.")
        return times, zone
