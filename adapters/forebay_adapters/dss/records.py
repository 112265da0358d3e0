"""What a DSS record means: its periods, gaps, unit and zone."""

import re
import zoneinfo
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

import forebay as fb
from forebay_adapters import steps

OWN = "FOREBAY"  # starts the F part of what Forebay writes
UNDEFINED = -3.4028234663852886e38
_SECONDS = {"sec": 1, "min": 60, "hou": 3600, "day": 86400, "wee": 604800}
_PARTS_OF_MONTH = {"semi": (0, 15), "tri-": (0, 10, 20)}
_UNITS = {
    r"(?i)\b(ac|acre)[-_ ]?(ft|feet)\b": "AF",
    r"(?i)^deg(rees)?[-_ ]?f$": "degF",
    r"(?i)^deg(rees)?[-_ ]?c$": "degC",
    r"(?i)^(unspecif(ied)?|undef(ined)?|none|n/a|unitless)$": "",
}
_SCREENED, _MISSING, _QUESTIONABLE, _REJECTED = 1, 4, 8, 16  # bits of a value's quality


def step_of(interval: str) -> np.timedelta64 | None:
    """Of an E part such as 1Day, 1MON or ~6Hour."""
    if not (found := re.fullmatch(r"~?([1-9]\d{0,3})(sec|min|hou|day|wee|mon|yea)[a-z]*", interval.lower())):
        return None
    count, word = int(found[1]), found[2]
    if word in _SECONDS:
        return count * _SECONDS[word] * steps.SECOND
    return np.timedelta64(count * (12 if word == "yea" else 1), "M")


def series_of(path: str, record: dict[str, Any], keep_flagged: bool) -> fb.Series:
    seconds, values, quality = record["rows"]
    interval, version = path.split("/")[5:7]
    kind, unit, step = record["kind"].strip().upper(), record["unit"].strip(), step_of(interval)
    for pattern, known in _UNITS.items():
        unit = re.sub(pattern, known, unit)
    values = np.where(np.isin(values, (-901, -902)) | ~(np.abs(values) < 3e38), np.nan, values)
    values, warnings = _screened(values, quality.astype(np.int64), keep_flagged)
    warnings += [f"is labelled {word}." for word in ("synthetic", "infeasible") if word in version.lower()]
    zone = _offset(record["zone"])
    if record["zone"] and zone is None:
        warnings.append(f"names the zone {record['zone']}, which has no one offset. Its times are taken as written.")
    if kind not in ("INST-VAL", "PER-AVER", "PER-CUM"):
        taken = "its period's mean" if kind.startswith("PER") else "a reading at its time"
        warnings.append(f"is of the type {kind or '(blank)'}. Each value is taken as {taken}.")
    period = kind.startswith("PER")
    times = seconds.astype(np.int64).astype("M8[s]")
    if period and step is not None and steps.in_months(step) and (times != times.astype("M8[M]")).any():
        warnings.append("is not stamped at the ends of months. Each period is taken to end with its stamp's month.")
        times = ((times - steps.SECOND).astype("M8[M]") + np.timedelta64(1, "M")).astype("M8[s]")
    if period and interval.upper().startswith("IR"):
        warnings.append("is irregular, so the length of its periods is worked out from its times.")
    said = tuple(f"{path} {text}" for text in warnings)
    series = fb.Series(times, values, unit, "means" if period else "instants", warnings=said, zone=zone)
    if not period:
        if version.upper().split()[:1] == [OWN] and step is not None:  # a state, at the end of each step
            return replace(series, times=steps.starts_of(times, step), sampling="ends")
        return series
    if days := _PARTS_OF_MONTH.get(interval[:4].lower()):
        months = np.arange(times[0].astype("M8[M]") - 1, times[-1].astype("M8[M]") + 2).astype("M8[s]")
        edges = (months[:, None] + np.array(days) * steps.DAY).ravel()
        first = np.searchsorted(edges, times[0]) - 1
        return steps.spread(series, edges[first : first + len(times) + 1], kind == "PER-CUM")
    return steps.from_ends(series, step, kind == "PER-CUM")


def _screened(values: np.ndarray, quality: np.ndarray, keep: bool) -> tuple[np.ndarray, list[str]]:
    flags = np.where((quality & _SCREENED > 0) & ~np.isnan(values), quality, 0)
    bad, doubtful = flags & (_MISSING | _REJECTED) > 0, flags & _QUESTIONABLE > 0
    warnings = [f"has {doubtful.sum()} values flagged questionable, which are used."] * bool(doubtful.any())
    if keep or not bad.any():
        return values, warnings
    warnings.append(
        f"has {bad.sum()} values flagged rejected or missing, read as gaps. To use them set `keep_flagged`."
    )
    return np.where(bad, np.nan, values), warnings


def _offset(name: str) -> int | None:
    if found := re.fullmatch(r"(?:UTC|GMT)(?:([-+])(\d\d?):?(\d\d)?)?", name):
        return (-1 if found[1] == "-" else 1) * (int(found[2] or 0) * 3600 + int(found[3] or 0) * 60)
    try:
        offsets = {zoneinfo.ZoneInfo(name).utcoffset(datetime(2020, month, 1)) for month in (1, 7)}
    except (KeyError, ValueError, OSError):
        return None
    return int(only.total_seconds()) if len(offsets) == 1 and (only := offsets.pop()) is not None else None
