"""The Transparency Platform of Europe's grid operators."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.column import Column
from forebay_adapters.layouts.grid import Grid

HOUR = np.timedelta64(3600, "s")
_STANDARD = {"UTC": 0, "WET": 0, "CET": 1, "EET": 2}
_ZONE = r"\((UTC|[WCE]ET)"


class Entsoe(Layout):
    """Prices, load and generation from the Transparency Platform of ENTSO-E, in its older and newer CSV forms."""

    signature = r'^(.*[,;\t])?"?(MTU|Time)( \([A-Z/]+\))?"?[,;\t].*\n+.*\d\d:\d\d( \(\w+\))? - \d\d[./]\d\d[./]\d{4} '
    time_column = r"(MTU|Time)( \(.*\))?"
    value_columns = r".*(\[.*\]|\(.*Wh?\)).*|.*Price"
    key_columns = (["Area"], ["Out Area"], ["In Area"], ["Sequence"], ["Production Type"])
    gaps = ("n/e",)
    defaults = {"decimal": ".", "day_first": True, "summer_time": False}  # the clock is settled here, by its rules

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None or not (clock := grid.find(self.time_column)):
            return
        spans = grid.cells[:, clock[0]]
        starts = [span.partition(" - ")[0] for span in spans]
        times, _ = self.times(np.array([start.partition(" (")[0] for start in starts], object), grid.lines)
        zone = re.search(_ZONE, f"{grid.names[clock[0]]} {spans[0]}")
        marks = np.array([1 if start.endswith("ST)") else 0 if start.endswith("ET)") else -1 for start in starts])
        minutes = np.array([_minutes(span) for span in spans])
        columns = list(self.columns_of(grid, times, text))
        for column in [column for column in columns if any(column.cells)] or columns:
            rows = np.searchsorted(grid.lines, column.lines)
            _name_currency(column, grid, rows)
            if zone and self.summer_time is not False and (times != times.astype("M8[D]")).any():
                column.zone = 3600 * _STANDARD[zone[1]]
                if zone[1] != "UTC":
                    rows = rows[_on_one_clock(column, marks[rows])]
            _on_one_step(column, minutes[rows])
            yield column


def _minutes(span: str) -> int:
    """The length of an interval of up to an hour, whether or not the clock changes within it."""
    clocks = re.findall(r" \d\d?:(\d\d)", span)
    return (int(clocks[1]) - int(clocks[0])) % 60 or 60 if len(clocks) == 2 else 60


def _name_currency(column: Column, grid: Grid, rows: np.ndarray) -> None:
    currencies = set(grid.column("Currency")[rows]) - {""}
    if column.unit.startswith("Currency/") and len(currencies) == 1:
        column.unit = column.unit.replace("Currency", currencies.pop())


def _last_sunday(times: np.ndarray, month: int) -> np.ndarray:
    last = (times.astype("M8[Y]").astype("M8[M]") + month).astype("M8[D]") - 1
    return np.busday_offset(last, 0, roll="backward", weekmask="Sun").astype("M8[s]")


def _on_one_clock(column: Column, marks: np.ndarray) -> np.ndarray:
    """Take out summer time, which starts and ends at 01:00 UTC. Returns which rows are kept."""
    assert column.zone is not None
    times, change = column.times, HOUR + np.timedelta64(column.zone, "s")
    spring, autumn = _last_sunday(times, 3) + change, _last_sunday(times, 10) + change
    skipped = (times >= spring) & (times < spring + HOUR)
    if any(re.search(r"\d", cell) for cell in column.cells[skipped]):
        column.notes.append("the hour that summer time skips has values, so the clock is taken not to change.")
        return np.ones(len(times), bool)
    again = pd.Series(times).duplicated(keep="first" if times[0] <= times[-1] else "last").to_numpy()
    repeated = (times >= autumn) & (times < autumn + HOUR)
    summer = np.where(repeated, np.where(marks < 0, ~again, marks == 1), (times >= spring) & (times < autumn))
    if summer.all():  # one clock throughout, so the times stay as they are written
        column.zone += 3600
    elif summer.any():
        times = times - summer * HOUR
        column.notes.append("summer hours are moved to standard time.")
    column.times, column.cells, column.lines = times[~skipped], column.cells[~skipped], column.lines[~skipped]
    return ~skipped


def _on_one_step(column: Column, minutes: np.ndarray) -> None:
    """A market may go from hours to quarters within a file. An hour's price or power holds for each of its parts."""
    if len(set(minutes)) < 2 or column.unit in ("MWh", "GWh"):
        return
    step = int(np.gcd.reduce(minutes))
    rows = np.repeat(np.arange(len(minutes)), minutes // step)
    within = np.arange(len(rows)) - np.searchsorted(rows, rows)
    column.times = column.times[rows] + (within * step).astype("m8[m]")
    column.cells, column.lines = column.cells[rows], column.lines[rows]
    column.notes.append(f"the intervals differ in length, so each is given in steps of {step} minutes.")
