"""The settings for WEAP's calendars."""

from typing import Literal

from pydantic import Field

from forebay_adapters.tables.adapter import Table


class WeapOptions(Table):
    water_year_start: int = Field(default=1, ge=1, le=12)
    """The month that the model's year begins in. A yearly label names the year in which it ends."""
    timestep_counts_from: Literal["january", "water_year"] = "january"
    """Whether rows of year and timestep follow the calendar or the water year."""
    steps_per_year: Literal[1, 2, 3, 4, 6, 12, 52, 365, 366] | None = None
    """Of rows of year and timestep. By default, from the highest timestep."""
    blanks: Literal["zero", "missing"] | None = None
    """What a blank means. By default zero in a report of inflows and outflows, and otherwise missing."""
