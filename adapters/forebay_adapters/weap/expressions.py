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
    if len(items) % 2:
        raise fb.InputError(f"{call[1]} takes pairs, and this has {len(items)} items. Complete the last pair.")
    values = [_number(item) for item in items[1::2]]
    if name == "volumeelevation":
        return {"volume": [_number(item) for item in items[::2]], "level": values}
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
    by_year = zip(years, np.interp(years, np.array(keys)[order], np.array(values)[order]).tolist())
    return {"dates": {f"{year:04}-{day}": value for year, value in by_year for day in ("01-01", "12-31T23:59:59")}}


def _number(item: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", item, re.ASCII):
        raise fb.InputError(
            f"'{item:.40}' is not a number. Only plain numbers can be pasted, not WEAP's other functions."
        )
    return float(item)


def monthly_values(values: list[float]) -> str:
    return f"MonthlyValues({', '.join(f'{month}, {value:.10g}' for month, value in zip(MONTHS, values))})"
