"""The settings that override each guess about a table."""

from typing import Literal

from pydantic import Field

import forebay as fb


class TableOptions(fb.Adapter):
    sheet: str | None = None
    """Of a workbook."""
    encoding: str | None = None
    """Of a text file, such as cp1251. By default UTF-8, UTF-16 or Windows-1252."""
    separator: str | None = Field(default=None, pattern=r"^(tab|space|[^\w\s\"]|\t)$")
    """Between the cells of a text file: a character, `tab` or `space`."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal sign."""
    missing: list[str] = []
    """More words or numbers that mark a gap. Blanks, NA, -999 and -9999 always do."""
    header_row: int | None = Field(default=None, ge=0)
    """The row or line with the columns' names, counting from 1; 0 if there is none."""
    last_row: int | None = Field(default=None, ge=1)
    """The last row or line to read."""
    time: str | list[str] | None = None
    """The time column, by name or letter; or a date and an hour; or year, month, day, hour and minute."""
    time_across: bool | None = None
    """Whether time runs along a row."""
    day_first: bool | None = None
    """Whether 03/04/2015 is in April."""
    date_format: str | None = None
    """For dates that are not recognised, in strftime's notation, such as %y%j."""
    century: int | None = Field(default=None, ge=100, le=9000, multiple_of=100)
    """Of the first two-digit year, such as 1900."""
    time_unit: str | None = None
    """Marks the time column as elapsed time in this unit."""
    reference_date: str | None = None
    """What elapsed time counts from. By default, the start of the study."""
    summer_time: bool | None = None
    """Whether the clock changes in summer. If so, times are read as standard time."""
    names_from: str | list[str] | None = None
    """In long form, the column that says which series a row belongs to."""
    values_from: str | None = None
    """In long form, the column that those names stand for. By default the first with numbers."""

    @property
    def decimal_sign(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
