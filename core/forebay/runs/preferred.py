"""The units that a study's author works in, from what the study says and from how it is written."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from forebay import units
from forebay.errors import InputError, suggest
from forebay.model.model import Model


class Kind(NamedTuple):
    si: str
    us: tuple[str, ...]  # the usual spellings, from the one to use if the study writes none


KINDS = {
    "length": Kind("m", ("ft",)),
    "volume": Kind("m3", ("AF", "TAF", "MAF")),
    "flow": Kind("m3/s", ("cfs", "kcfs", "AF/day", "TAF/day", "MGD", "gpm")),
    "area": Kind("m2", ("acre", "mi2", "ft2")),
    "temperature": Kind("degC", ("degF",)),
    "depth": Kind("mm", ("in",)),
    "depth_rate": Kind("mm/day", ("in/day",)),
}
_NO_QUANTITIES = ("title", "description", "scenarios", "units", "optimizer", "time")


def kind_of(unit: str) -> str | None:
    """A unit's size tells a level from a depth of rain or a distance, and evaporation from a wind."""
    if not unit or not units.is_unit(unit):
        return None
    kind = next((name for name, kind in KINDS.items() if units.convertible(unit, kind.si)), None)
    size = units.conversion(unit, KINDS[kind].si).scale if kind else 0.0
    if kind == "length" and not 0.1 < size < 10:
        return "depth" if size <= 0.1 else None
    return None if kind == "depth_rate" and size > 1e5 else kind


def preferred(content: Mapping[str, Any], model: Model) -> dict[str, str]:
    """A unit for each kind that is not to be shown in the usual metric one."""
    asked = content.get("units")
    if isinstance(asked, str) and asked.lower() == "si":
        return {}
    if isinstance(asked, str) and asked.lower() == "us":
        return _commonest([unit for unit in _written(content, model) if kind_of(unit) and units.is_us(unit)], True)
    if not isinstance(asked, Mapping | None):
        raise InputError("Write si, us, or a unit for some kinds, like {flow: cfs, volume: TAF}.", ("units",))
    stated = dict(_stated(key, unit) for key, unit in (asked or {}).items() if unit is not None)
    written = [unit for unit in _written(content, model) if kind_of(unit)]
    return _commonest(written, 2 * sum(map(units.is_us, written)) > len(written)) | stated


def _stated(key: str, unit: Any) -> tuple[str, str]:
    kind, at = "length" if key == "level" else "volume" if key == "storage" else key, ("units", key)
    if kind not in KINDS:
        raise InputError(f"Unknown key '{key}'. {suggest(key, KINDS)}", at)
    try:
        units.conversion(str(unit), KINDS[kind].si)
    except InputError as error:
        raise InputError(str(error), at) from None
    if units.is_per_month(unit):
        raise InputError(f"Months differ in length. Give a unit such as {KINDS[kind].us[0]} or {KINDS[kind].si}.", at)
    return kind, unit


def _commonest(written: list[str], mostly_us: bool) -> dict[str, str]:
    """Each kind goes by its own majority, and in a tie by the whole study's."""
    chosen = {}
    for name, kind in KINDS.items():
        own = [unit for unit in written if kind_of(unit) == name]
        us = [unit for unit in own if units.is_us(unit)]
        if 2 * len(us) + mostly_us > len(own):
            # A rate per month has no one size, and one per year suits a licence but not a hydrograph.
            steady = [_spelling(unit, kind) for unit in us if not (units.is_per_month(unit) or _is_yearly(unit))]
            chosen[name] = max(steady, key=Counter(steady).__getitem__, default=kind.us[0])
    return chosen


def _is_yearly(unit: str) -> bool:
    return bool(re.search(r"(?i)(year|yr|annum|/ ?a|afy)$", unit))


def _spelling(unit: str, kind: Kind) -> str:
    return next((usual for usual in kind.us if math.isclose(units.conversion(unit, usual).scale, 1)), unit)


def _written(content: Mapping[str, Any], model: Model) -> list[str]:
    """A unit for each place in the study that names one, and for each column of a file that it uses."""
    found = [unit for key, section in content.items() if key not in _NO_QUANTITIES for unit in _units_in(section)]
    entries = content.get("data") or {}
    files = [model.data[name] for name, entry in entries.items() if isinstance(entry, str) or "file" in (entry or ())]
    columns = dict.fromkeys(model.data.columns.values())
    return found + [dataset.record(column).unit for dataset, column in columns if dataset in files]


def _units_in(value: Any, named: bool = False) -> Iterator[str]:
    """A list counts once, however long it is. Under `unit` or `units`, a unit is `named` without a number."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key not in ("description", "file"):
                yield from _units_in(item, named or key in ("unit", "units"))
    elif isinstance(value, list):
        yield from dict.fromkeys(unit for item in value for unit in _units_in(item))
    elif isinstance(value, str):
        parts = units.split_quantity(value)
        yield value if named else parts[1] if parts else ""
