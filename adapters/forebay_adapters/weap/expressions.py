"""WEAP's expressions, pasted into a study and handed back out."""

import re
from typing import Any

import numpy as np

import forebay as fb
from forebay_adapters.tables.dates import month_number

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def parse(text: str) -> dict[str, Any] | None:
    """`VolumeElevation`, `MonthlyValues` or `Interp`, as the table or profile that a study would give."""
    call = re.fullmatch(r"\s*(VolumeElevation|MonthlyValues|Interp)\s*\((.*)\)\s*", text, re.I | re.S)
    if call is None:
        return None
    name, inside = call[1].lower(), call[2]
    # Where the decimal sign is a comma, WEAP separates arguments with semicolons.
    items = [item.strip().replace(",", ".") for item in inside.split(";" if ";" in inside else ",")]
    growth = _growth(items.pop()) if name == "interp" and len(items) % 2 and len(items) > 1 else 0.0
    if len(items) % 2:
        raise fb.InputError(f"{call[1]} takes pairs, and this has {len(items)} items. Complete the last pair.")
    values = [_number(item) for item in items[1::2]]
    if name == "volumeelevation":
        return _curve([_number(item) for item in items[::2]], values)
    keys = [(month_number(item) or _number(item)) if name == "monthlyvalues" else _number(item) for item in items[::2]]
    highest = 12 if name == "monthlyvalues" else 9999
    if len(set(keys)) < len(keys) or not all(1 <= key <= highest and key % 1 == 0 for key in keys):
        raise fb.InputError(
            f"{call[1]} needs each {'month' if highest == 12 else 'year'} at most once. Correct the list."
        )
    if name == "monthlyvalues":
        return {"monthly": np.interp(np.arange(1, 13), keys, values, period=12).tolist()}
    # WEAP holds each year's value through the year.
    order = np.argsort(keys)
    years = np.arange(min(keys), max(keys) + 1).astype(int)
    by_year = dict(zip(years.tolist(), np.interp(years, np.array(keys)[order], np.array(values)[order]).tolist()))
    # The run's end is not known here, so growth goes on for as long as there are years and the value means anything.
    year = int(years[-1])
    while growth and year < highest and 1e-100 < abs(by_year[year]) < 1e100:
        by_year[year + 1] = by_year[year] * (1 + growth)
        year += 1
    days = ("01-01", "12-31T23:59:59")
    return {"dates": {f"{year:04}-{day}": value for year, value in by_year.items() for day in days}}


def _curve(volumes: list[float], levels: list[float]) -> dict[str, Any]:
    """To WEAP, one point is a reservoir with straight sides that stands on level 0."""
    if len(volumes) > 1:
        return {"volume": volumes, "level": levels}
    if min(volumes[0], levels[0]) <= 0:
        raise fb.InputError(
            "VolumeElevation with one point is a cylinder that rises from level 0, so both its numbers must be "
            "above 0. Give the point of the full reservoir, or add a second point."
        )
    return {"volume": [0.0, *volumes], "level": [0.0, *levels]}


def _growth(item: str) -> float:
    """The yearly rate that may close an `Interp`."""
    percent = item.endswith("%")
    rate = _number(item.removesuffix("%").strip()) / (100 if percent else 1)
    if rate < -1 or (rate >= 1 and not percent):  # more likely a year without its value, or a forgotten % sign
        raise fb.InputError(
            f"Interp takes pairs and then perhaps a yearly growth rate, and '{item:.40}' is left over. "
            "Complete the last pair, or write the rate like 2% or 0.02."
        )
    return rate


def _number(item: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", item, re.ASCII):
        raise fb.InputError(
            f"'{item:.40}' is not a number. Only plain numbers can be pasted, not WEAP's other functions."
        )
    return float(item)


def monthly_values(values: list[float]) -> str:
    return f"MonthlyValues({', '.join(f'{month}, {value:.10g}' for month, value in zip(MONTHS, values))})"
