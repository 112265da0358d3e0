"""The United States Geological Survey."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.cells import dates_in
from forebay_adapters.layouts.column import Column
from forebay_adapters.layouts.grid import Grid, read_grid

_TABLE = r'^"?agency_cd\b.*\n+(?=\W*\d+[sdn]\W+\d+[sdn]\b)'
_PARAMETERS = {
    "00060": ("Discharge", "ft3/s"), "00061": ("Discharge", "ft3/s"), "72137": ("Tidally filtered discharge", "ft3/s"),
    "00065": ("Gage height", "ft"), "00062": ("Elevation", "ft"), "62614": ("Elevation", "ft"),
    "62615": ("Elevation", "ft"), "00054": ("Storage", "acre-ft"), "00010": ("Temperature", "degC"),
    "00011": ("Temperature", "degF"), "00020": ("Air temperature", "degC"), "00045": ("Precipitation", "in"),
    "00300": ("Dissolved oxygen", "mg/L"), "30208": ("Discharge", "m3/s"), "30207": ("Gage height", "m"),
}  # fmt: skip
_MEASURED = {"peak_va": "00060", "discharge_va": "00060", "gage_ht": "00065", "gage_height_va": "00065"}
_UNITS = {
    "cubic feet per second": "ft3/s", "cubic meters per second": "m3/s", "feet": "ft", "meters": "m", "inches": "in",
    "acre feet": "acre-ft", "acre-feet": "acre-ft", "thousand acre feet": "kaf", "feet per second": "ft/s",
    "degrees celsius": "degC", "degrees fahrenheit": "degF", "milligrams per liter": "mg/L",
}  # fmt: skip
_STATISTICS = {"00001": "Maximum", "00002": "Minimum", "00003": "Mean", "00006": "Sum", "00008": "Median"}
_STANDARD = {"A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10, "S": -11, "G": 10, "Ch": 10}
# Each code's standard hours ahead of UTC, and the hours by which its clock is ahead of that.
_ZONES = {f"{z}{kind}T".upper(): (h, ahead) for z, h in _STANDARD.items() for ahead, kind in enumerate("SD")}
_ZONES |= {"UTC": (0, 0), "GMT": (0, 0)}


class UsgsRdb(Layout):
    """The tab-separated RDB files of the US Geological Survey: daily, instantaneous, monthly and peak values."""

    # The notes on many sites can be longer than what is looked at.
    signature = rf"{_TABLE}|^# Data for the following \d+ site\(s\)|^# Data provided for site \d"
    gaps = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Mnt", "Bkw", "Fld", "Dry", "Pr", "Pmp", "Tst", "Zfl", "***")
    defaults = {"decimal": ".", "day_first": False}

    def columns(self, text: str) -> Iterator[Column]:
        starts = [found.start() for found in re.finditer(_TABLE, text, re.M)]  # each site has its own table
        for start, end in zip(starts, [*starts[1:], len(text)]):
            grid = read_grid(text, start, end, self.separator)
            grid = grid.take(np.arange(1, len(grid)))  # without the row of widths
            for labels, rows in grid.groups([["site_no"], ["parameter_cd"], ["ts_id"]]):
                yield from self._site(grid.take(rows), labels, text[max(start - 100_000, 0) : start])

    def _site(self, grid: Grid, labels: list[list[str]], above: str) -> Iterator[Column]:
        zone = None
        if grid.find(dated := "datetime|peak_dt|measurement_dt"):
            times, zone = self._standard(grid, self.times(grid.column(dated), grid.lines)[0])
        elif grid.find("year_nu") and grid.find("month_nu"):
            times = dates_in(grid, "year_nu", "month_nu")
        else:
            return
        for j in grid.find(rf"\d+_\d{{5}}(_\d{{5}})?|mean_va|{'|'.join(_MEASURED)}"):
            heading, cells = grid.names[j], grid.cells[:, j]
            code, *statistic = heading.split("_")[1:] if heading[0].isdigit() else [_MEASURED.get(heading, "")]
            code = code or grid.column("parameter_cd")[0]
            name, unit = _PARAMETERS.get(code, ("", ""))
            spaced = heading.replace("_", r"\s+")
            described = re.findall(rf"^#\s+{spaced}\s+(\S.*)", above, re.M)[-1:]
            parts = [part.strip(' ;"\t') for text in described for part in re.split(r"[,(\[]", text)]
            unit = next((_UNITS[part.lower()] for part in parts if part.lower() in _UNITS), unit)
            names = [heading, code, "_".join([code, *statistic]), name, *parts[:1], *["flow"] * (name == "Discharge")]
            names += [f"{name} {_STATISTICS[key]}" for key in statistic if name and key in _STATISTICS]
            if name == "Discharge":
                cells = np.array(["0" if cell.lower() == "zfl" else cell for cell in cells], object)  # zero flow
            count = sum(flag.startswith("P") for flag in grid.column(f"{heading}_cd"))
            notes = [f"{count} values of {heading} are provisional, and may be revised."] * bool(count)
            notes += ["summer hours are moved to standard time, by `tz_cd`."] * self._moves(grid)
            yield Column(names, times, cells, grid.lines, unit, labels, zone, notes=notes)

    def _moves(self, grid: Grid) -> bool:
        return self.summer_time is not False and any(code.endswith("DT") for code in set(grid.column("tz_cd")))

    def _standard(self, grid: Grid, times: np.ndarray) -> tuple[np.ndarray, int | None]:
        codes = grid.column("tz_cd")
        if self.summer_time is False or not any(codes):
            return times, None
        for code, line in zip(codes, grid.lines):
            if code and code.upper() not in _ZONES:
                raise fb.PlaceError(
                    f"line {line}",
                    f"The time zone '{code:.20}' is not known. Correct it, or set `summer_time: false` to take the "
                    "times as they are written.",
                )
        standard = _ZONES[next(filter(None, codes)).upper()][0]
        ahead = np.array([sum(_ZONES[code.upper()]) - standard if code else 0 for code in codes])
        return times - ahead.astype("m8[h]"), 3600 * standard
