"""The Water Survey of Canada."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Reader
from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.cells import dates_in, existing, whole_numbers
from forebay_adapters.layouts.column import Column, by_day
from forebay_adapters.layouts.grid import Grid
from forebay_adapters.tables.dates import assemble

_FLOW, _LEVEL = (["Discharge", "Flow", "Débit"], "m3/s"), (["Level", "Water Level", "Niveau"], "m")
_ARCHIVE = {"1": _FLOW, "2": _LEVEL}
# The web service numbers its parameters otherwise.
_SERVICE = {
    "47": _FLOW, "discharge/débit": _FLOW, "6": (["Daily Discharge", "Discharge", "Flow"], "m3/s"),
    "46": _LEVEL, "water level/niveau": _LEVEL, "3": (["Daily Level", "Level", "Water Level"], "m"),
}  # fmt: skip
_YEAR, _DAY, _VALUE = "YEAR|ANN[EÉ]E", "DD|JJ", "Value|Valeur|Value/Valeur"
_MONTHS = (
    "jan", "f[eé][bv]", "mar", "a[pv]r", "ma[yi]", "jun|juin", "jul|juil", "aug|ao[uû]", "sep", "oct", "nov", "d[eé]c",
)  # fmt: skip


class Wsc(Layout):
    """The Water Survey of Canada's daily and monthly downloads, its web service, and HYDAT's daily tables."""

    signature = (
        r'^[ "]*ID"?[,;\t][ "]*(PARAM\b|Date\W+Parameter/Param)|^"?STATION_NUMBER\W+YEAR\W+MONTH\b.*(FLOW|LEVEL)31'
    )
    defaults = {"decimal": "."}

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None:
            return
        found = []
        for labels, rows in grid.groups([["ID", "STATION_NUMBER"], ["PARAM", "Parameter/.*"], ["TYPE"]]):
            if (column := self._column(grid.take(rows))) is None:
                return
            if grid.find("STATION_NUMBER"):
                column.names, column.unit = _FLOW if grid.find("FLOW1") else _LEVEL
            else:
                names, column.unit = (_ARCHIVE if grid.find("PARAM") else _SERVICE).get(labels[1][0].lower(), ([], ""))
                labels[1] = [*names, *labels[1]]
            column.labels = labels
            found.append(column)
        yield from found

    def choose(self, alias: str, readers: dict[str, Reader]) -> fb.Series:
        """At a single station, the heading alone stands for the flow."""
        flows = [name for name in readers if name.endswith("@Discharge")]
        if len(readers) != 2 or not flows or self.duplicates:
            return super().choose(alias, readers)
        warning = f"'{alias}' is read as the discharge. To choose, write {' or '.join(map(repr, readers))}."
        return replace(readers[flows[0]](), warnings=(warning,))

    def _column(self, grid: Grid) -> Column | None:
        names = [grid.names[j] for j in grid.find(_VALUE)] + ["Value"]
        months = [j for month in _MONTHS for j in grid.find(f"({month})[a-z]*\\.?")[:1]]
        if days := grid.find(r"(FLOW|LEVEL)\d\d?"):
            return Column(names, *by_day(dates_in(grid, "YEAR", "MONTH"), grid.cells[:, days], grid.lines))
        if len(months) == 12 and grid.find(_YEAR):
            return Column(names, *_by_month(grid, months))
        if not grid.find(_VALUE):
            return None
        zone = None
        if grid.find(dated := "Date|MM--(YYYY|AAAA)"):
            cells = np.array([cell.replace("--", "-") for cell in grid.column(dated)], object)
            times, zone = self.times(cells, grid.lines)
        elif grid.find(_YEAR) and grid.find("MM"):
            times = dates_in(grid, _YEAR, "MM", *[_DAY] * bool(grid.find(_DAY)))
        elif grid.find(_YEAR) and grid.find(_DAY):  # the day of the year
            years, days_in = dates_in(grid, _YEAR), whole_numbers(grid.column(_DAY), grid.lines, "a day", 1, 366)
            times = years + (days_in - 1).astype("m8[D]")
            times[times.astype("M8[Y]") != years] = np.datetime64("NaT")
            return Column(names, *_real_days(times, grid.column(_VALUE), grid.lines))
        else:
            return None
        return Column(names, times, grid.column(_VALUE), grid.lines, zone=zone)


def _by_month(grid: Grid, months: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A column a month, and a row for each year or for each day of the month."""
    year = whole_numbers(grid.column(_YEAR), grid.lines, "a year", 1, 9999)[:, None]
    day = whole_numbers(grid.column(_DAY), grid.lines, "a day", 1, 31)[:, None] if grid.find(_DAY) else 1
    times = assemble(year, np.arange(1, 13), day)
    return _real_days(times.ravel(), grid.cells[:, months].ravel(), np.repeat(grid.lines, 12))


def _real_days(times: np.ndarray, cells: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The form has a cell for 30 February, which must be empty."""
    keep = ~np.isnat(times) | (cells != "")
    return existing(times[keep], lines[keep]), cells[keep], lines[keep]
