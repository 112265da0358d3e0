"""The California Data Exchange Center."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.cells import whole_numbers
from forebay_adapters.layouts.column import Column
from forebay_adapters.tables.headers import split_unit

_GAPS = ("m", "BRT", "ART", "-9998", "-9997")  # BRT and ART are below and above the rating table
_SPELLINGS = {"DEG F": "degF", "DEG C": "degC", "deg f": "degF", "deg c": "degC"}


class Cdec(Layout):
    """The CSV files of the California Data Exchange Center, with any number of stations and sensors."""

    signature = r"(?i)^(?=.*\bSTATION_ID\b)(?=.*\bSENSOR_NUM)(?=.*\bDATE.TIME\b).*\bVALUE\b"
    time_column = "DATE.TIME"
    value_columns = "VALUE"
    key_columns = (["STATION_ID"], ["SENSOR_TYPE"], ["SENSOR_NUM(BER)?"], ["DURATION"])
    unit_column = "UNITS"
    spellings = _SPELLINGS
    gaps = _GAPS
    defaults = {"date_format": "%Y%m%d %H%M", "day_first": False, "decimal": "."}


class CdecOld(Layout):
    """The older exports of the California Data Exchange Center: a title, then a date, an HHMM time and a value."""

    signature = r"""^"?\d+"?[,;\t]"?P[SD]T"?[,;\t]"?['"]"""
    spellings = _SPELLINGS
    gaps = _GAPS
    defaults = {"date_format": "%Y%m%d", "decimal": "."}

    def rewrite(self, text: str) -> str:
        return re.sub(r"(?<=P[SD]T,)'(.*)'", r'"\1"', text, count=1)  # a sensor's name may have a comma

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None:
            return
        times, _ = self.times(grid.cells[:, 0], grid.lines)
        hours, minutes = np.divmod(whole_numbers(grid.cells[:, 1], grid.lines, "a time such as 0930", 0, 2400), 100)
        if (minutes > 59).any():
            raise fb.PlaceError(f"line {grid.lines[minutes.argmax()]}", "This is no time of day. Correct it.")
        clock = 60 * hours + minutes
        if (clock != clock[0]).any():  # one reading a day stands for its day
            times = times + clock.astype("m8[m]")
        zone = 3600 * (-8 if grid.names[1] == "PST" else -7)
        for j, heading in enumerate(grid.names[2:], 2):
            name, unit = found.groups() if (found := re.fullmatch(r"(.*?) *\((.*)\)", heading)) else split_unit(heading)
            if heading:
                yield Column([name, heading, "VALUE"], times, grid.cells[:, j], grid.lines, unit, zone=zone)
