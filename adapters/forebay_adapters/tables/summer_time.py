"""Clock time that changes in summer, as standard time."""

from collections.abc import Callable

import numpy as np

HOUR = np.timedelta64(3600, "s")


def standard_time(
    times: np.ndarray, blank: np.ndarray, asked: bool | None, note: Callable[[str], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The times, and which rows to keep. In spring an hour is absent or `blank`; in autumn one comes twice.

    Only a change in the small hours of a Sunday in those seasons is taken for the clock's.
    """
    keep = np.ones(len(times), bool)
    spans = np.diff(times)
    if asked is False or len(times) < 4:
        return times, keep
    step = np.median(spans.astype(np.int64))
    if -3600 <= step < 0:
        times, keep = standard_time(times[::-1], blank[::-1], asked, note)
        return times[::-1], keep[::-1]
    if not 0 < step <= 3600 or not ((spans.astype(np.int64) != step).any() or blank.any()):
        return times, keep
    days = times.astype("M8[D]")
    months = times.astype("M8[M]").astype(int) % 12 + 1
    possible = np.is_busday(days, weekmask="Sun") & np.isin(months, (3, 4, 9, 10, 11)) & (times - days <= 4 * HOUR)
    possible &= (times - days) % HOUR == np.timedelta64(0, "s")
    change = np.r_[0, np.round((spans.astype(np.int64) - step) / 3600, 6)] * possible
    change[np.abs(change) != 1] = 0
    rows = round(3600 / step)
    for i in np.flatnonzero(blank & possible & (change == 0)):
        if i > 0 and i + rows < len(times) and blank[i : i + rows].all() and not (blank[i - 1] or blank[i + rows]):
            change[i + rows], keep[i : i + rows] = 1, False
    events = np.flatnonzero(change)
    if not len(events):
        return times, keep
    usual = _on_a_usual_date(times[events], change[events])
    alternating = (
        len(events) > 1 and (np.diff(change[events]) != 0).all() and (np.diff(times[events]) > 2000 * HOUR).all()
    )
    if not (asked or alternating):
        # A lone blank or repeat may be a fault. It counts as the clock's only on Europe's or America's dates.
        for event in events[~usual]:
            change[event], keep[max(event - rows, 0) : event] = 0, True
        events = events[usual]
        span = times[-1] - times[0]
        if not len(events) or (np.diff(change[events]) == 0).any() or (len(events) == 1 and span > 8760 * HOUR * 0.99):
            return times, np.ones(len(times), bool)
    ahead = np.cumsum(change)
    note(
        f"the clock changes {len(events)} times, first on {days[events[0]]}, so summer hours are moved to standard "
        "time. If it does not, set `summer_time: false`."
    )
    return times - (ahead - ahead.min()).astype(int) * HOUR, keep


def _on_a_usual_date(times: np.ndarray, change: np.ndarray) -> np.ndarray:
    months = times.astype("M8[M]")
    month, day = months.astype(int) % 12 + 1, (times.astype("M8[D]") - months).astype(int) + 1
    forward = ((month == 3) & ((day >= 25) | ((day >= 8) & (day <= 14)))) | ((month == 4) & (day <= 7))
    back = ((month == 10) & (day >= 25)) | ((month == 11) & (day <= 7))
    return np.where(change > 0, forward, back)
