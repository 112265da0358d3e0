"""A script that calls HEC's library: `worker.py FOLDER` answers the request in that folder.

It has a process to itself, because the library prints, and can crash or hang on a damaged file. It uses the thin layer
of `hecdss`, whose upper one refuses a whole file for one unusual record and recomputes the times of monthly series.
"""

import ctypes
import json
import re
import sys
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

BATCH = 1_000_000  # values; one start of the process serves many short series
MOST_VALUES = 10_000_000
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAY_ZERO = date(1899, 12, 31)
TIME_SERIES = (100, 105, 110, 115)  # regular and irregular, in single and double precision


def moment(day: int, seconds: int) -> tuple[str, str]:
    """As DSS writes it, with midnight as 24:00."""
    day, seconds = divmod(day * 86400 + seconds - 1, 86400)
    when, (minutes, second) = DAY_ZERO + timedelta(days=day), divmod(seconds + 1, 60)
    return f"{when.day:02}{MONTHS[when.month - 1]}{when.year:04}", f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def catalogue(dss: Any) -> tuple[list[str], list[str]]:
    """The time series, each with the range of its blocks as its D part, and the other records."""
    count, width = dss.hec_dss_record_count(), dss.hec_dss_CONSTANT_MAX_PATH_SIZE()
    buffer, kinds = ctypes.create_string_buffer(count * width), (ctypes.c_int * count)()
    found = dss.dll.hec_dss_catalog(dss.handle, buffer, kinds, b"", count, width) if count else 0
    if found != count:
        raise ValueError("its catalogue is not whole")
    blocks: dict[str, list[list[str]]] = {}
    others, raw = [], buffer.raw
    for i in range(found):
        path = raw[i * width : (i + 1) * width].partition(b"\0")[0].decode(errors="replace")
        parts = path.split("/")
        if kinds[i] in TIME_SERIES and len(parts) == 8 and re.fullmatch(r"\d\d[A-Za-z]{3}\d{4}", parts[4]):
            blocks.setdefault("/".join(parts[:4] + parts[5:]).lower(), []).append(parts)
        else:
            others.append(path)
    paths = []
    for group in blocks.values():
        days = sorted((p[4].title() for p in group), key=lambda day: (day[5:], MONTHS.index(day[2:5]), day))
        paths.append("/".join([*group[0][:4], "-".join(dict.fromkeys([days[0], days[-1]])), *group[0][5:]]))
    return sorted(paths), others


def retrieve(dss: Any, path: str) -> tuple[dict[str, str], np.ndarray]:
    """What describes a series, and rows of its times in seconds since 1970, its values and its quality."""
    parts = path.split("/")
    path = "/".join([*parts[:4], "", *parts[5:]])
    first_day, first_second, last_day, last_second, size, width, read, base, grain = ([0] for _ in range(9))
    if dss.hec_dss_tsGetDateTimeRange(path, 1, first_day, first_second, last_day, last_second):
        raise ValueError("it has no values, or is damaged")
    window = (*moment(first_day[0], first_second[0]), *moment(last_day[0], last_second[0]))
    if dss.hec_dss_tsGetSizes(path, *window, size, width) or not 0 <= width[0] <= 16:
        raise ValueError("it is damaged")
    if size[0] > MOST_VALUES:
        raise ValueError(f"it is past the limit of {MOST_VALUES:,} values")
    times: list[int] = []
    values: list[float] = []
    quality: list[int] = []
    unit, kind, zone = [""], [""], [""]
    room = size[0] + 100  # to spare, so that a series that was cut off shows as one that fills it
    status = dss.hec_dss_tsRetrieve(
        path, *window, times, values, room, None, 0, [], read, quality, width[0], base, grain,
        unit, 100, kind, 100, zone, 100,
    )  # fmt: skip
    if status or len(values) >= room:
        raise ValueError("it is damaged")
    seconds = np.array(times, np.int64) * grain[0] + (base[0] + (DAY_ZERO - date(1970, 1, 1)).days) * 86400
    flags = quality if width[0] == 1 else np.zeros(len(values))
    return {"unit": unit[0], "kind": kind[0], "zone": zone[0]}, np.array([seconds, values, flags], float)


def read(dss: Any, folder: Path, paths: list[str] | None) -> dict[str, Any]:
    answer: dict[str, Any] = {"series": {}}
    if paths is None:
        answer["paths"], answer["others"] = catalogue(dss)
    total = 0
    for i, path in enumerate(answer["paths"] if paths is None else paths):
        try:
            about, rows = retrieve(dss, path)
        except (ValueError, OverflowError) as error:
            answer["series"][path] = {"fault": str(error)}
            continue
        np.save(folder / f"{i}.npy", rows)
        answer["series"][path] = {**about, "rows": f"{i}.npy"}
        if (total := total + rows.shape[1] + 500) > BATCH:
            break
    return answer


def write(dss: Any, folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    start = moment((date(1970, 1, 1) - DAY_ZERO).days, request["first"])
    for (path, unit, kind), values in zip(request["records"], np.load(folder / "values.npy")):
        if dss.hec_dss_tsStoreRegular(path, *start, values, [], [], False, unit, kind, "", 0):
            raise ValueError(f"{path} was not stored")
    if dss.hec_dss_textStore(request["text_path"], request["text"], len(request["text"])):
        raise ValueError("the notes were not stored")
    return {}


def main(folder: Path) -> None:
    request = json.loads((folder / "request.json").read_text())
    try:
        from hecdss.native import _Native

        dss = _Native()
    except (ImportError, OSError) as error:
        answer: dict[str, Any] = {"unavailable": str(error)}
    else:
        dss.hec_dss_set_debug_level(0)
        try:
            dss.hec_dss_open("file.dss")
            answer = write(dss, folder, request) if "records" in request else read(dss, folder, request["paths"])
            dss.hec_dss_close()
        except Exception as error:  # the library raises nothing more exact
            answer = {"fault": str(error).rstrip(".")}
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
