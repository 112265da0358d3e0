"""NOAA's daily Global Historical Climatology Network."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.cells import dates_in
from forebay_adapters.layouts.column import Column, by_day
from forebay_adapters.layouts.grid import Grid, read_grid

_STATION = "[A-Z]{2}[A-Z0-9][-A-Z0-9_]{8}"
_FIXED = rf"{_STATION}\d{{6}}[A-Z0-9]{{4}}[ \d-]{{4}}\d"
_LISTED = rf"^{_STATION},\d{{8}},[A-Z][A-Z0-9]{{3}},-?\d+,"
# The unit of each element, and how many of the file's make one.
_ELEMENTS = {
    r"TMAX|TMIN|TAVG|TAXN|TOBS|MDTX|MDTN|MNPN|MXPN|ADPT|AWBT|S[NX]\d\d": ("degC", 10),
    "PRCP|EVAP|MDPR|MDEV|WESD|WESF|THIC": ("mm", 10),
    "SNOW|SNWD": ("mm", 1),
    "AWND|WSF[125GIM]": ("m/s", 10),
    "ASLP|ASTP": ("hPa", 10),
    "ACMC|ACMH|ACSC|ACSH|PSUN|RHAV|RHMN|RHMX": ("%", 1),
    "FRGB|FRGT|FRTH|GAHT": ("cm", 1),
    "WDMV|MDWM": ("km", 1),
    "TSUN": ("min", 1),
}


class Ghcn(Layout):
    """NOAA's GHCN-Daily, as fixed-width .dly files or as CSV with a row for each element. Tenths are converted."""

    signature = f"^{_FIXED}|{_LISTED}"
    defaults = {"date_format": "%Y%m%d"}

    def columns(self, text: str) -> Iterator[Column]:
        listed = re.search(_LISTED, text[:1000], re.M)
        headings = ("station", "date", "element", "value", "measured", "quality", "source", "hour")
        grid = read_grid(text, listed.start(), len(text), ",", headings) if listed else _fixed_width(text)
        for (station, (element,)), rows in grid.groups([["station"], ["element"]]):
            own = grid.take(rows)
            if listed:
                times, cells, lines = self.times(own.column("date"), own.lines)[0], own.column("value"), own.lines
            else:
                times, cells, lines = by_day(dates_in(own, "year", "month"), own.cells[:, own.find("value")], own.lines)
            unit, divisor = next((kind for key, kind in _ELEMENTS.items() if re.fullmatch(key, element)), ("", 1))
            column = Column([element], times, cells, lines, unit, [station], divisor=divisor)
            if failed := int((own.cells[:, own.find("quality")] != "").sum()):
                column.warnings.append(f"{failed} values of {element} failed NOAA's quality checks, and are kept.")
            yield column


def _fixed_width(text: str) -> Grid:
    rows, lines = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        values = [line[i : i + 5] for i in range(21, 269, 8)]
        if not re.match(_FIXED, line) or not all(re.fullmatch(r" *-?\d+", v) and len(v) == 5 for v in values):
            raise fb.PlaceError(
                f"line {number}", "This is not a month of 31 values in fixed columns. Download it again."
            )
        flags = [line[i : i + 1] for i in range(27, 269, 8)]
        rows.append([cell.strip() for cell in (line[:11], line[11:15], line[15:17], line[17:21], *values, *flags)])
        lines.append(number)
    names = ["station", "year", "month", "element", *["value"] * 31, *["quality"] * 31]
    return Grid(names, np.array(rows, object), np.array(lines))
