"""The binary history files of D-Water Quality and SOBEK."""

import functools
import re
import struct
from pathlib import Path

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables.dates import assemble, seconds_later

_TITLE, _NAME = 160, 20
_CLOCK = re.compile(
    rb"T0:\s*(\d{4})\D(\s?\d\d?)\D(\s?\d\d?)\D+(\d\d?)\D(\s?\d\d?)\D(\s?\d\d?).*?scu=\s*(\d+)([smhd]?)", re.I
)
_BLOCK_BYTES = 2**24
MOST_SERIES = 2_000_000


def is_binary_his(head: bytes) -> bool:
    return head[120:123].upper() == b"T0:"


def read_binary_his(path: Path) -> Catalogue:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_TITLE + 8)
        clock = _CLOCK.match(head[120:_TITLE])
        if clock is None or len(head) < _TITLE + 8:
            raise fb.InputError("The header has no line like `T0: 2001.01.01 00:00:00 (scu= 1s)`. Copy the file again.")
        variables, places = struct.unpack("<ii", head[_TITLE:])
        start, record = _TITLE + 8 + _NAME * variables + (4 + _NAME) * places, 4 + 4 * variables * places
        if min(variables, places) < 1 or size < start + record or (size - start) % record:
            raise fb.InputError(
                f"The file is cut short or damaged: its {size:,} bytes do not hold whole steps of "
                f"{variables} variables "
                f"at {places} places. Copy it again, or wait for the model to finish."
            )
        if variables * places > MOST_SERIES:
            raise fb.InputError(f"The file has more than the limit of {MOST_SERIES:,} series. Write fewer locations.")
        variable_names = [_name(file.read(_NAME)) for _ in range(variables)]
        place_names = [_name(file.read(4 + _NAME)[4:]) or str(i + 1) for i in range(places)]
    year, month, day, hour, minute, second, scale = map(int, clock.groups()[:7])
    scale *= {b"m": 60, b"h": 3600, b"d": 86400}.get(clock[8].lower(), 1)
    origin = assemble(np.array(year), month, day) + np.timedelta64(hour * 3600 + minute * 60 + second, "s")
    steps = (size - start) // record

    def series(index: int) -> fb.Series:
        picked = []
        with path.open("rb") as file:
            file.seek(start)
            for done in range(0, steps, count := max(_BLOCK_BYTES // record, 1)):
                block = np.frombuffer(file.read(record * min(count, steps - done)), "<i4").reshape(-1, record // 4)
                picked.append(block[:, [0, 1 + index]].copy())
        ticks, bits = np.concatenate(picked).T
        times = seconds_later(origin, ticks * float(scale))
        if np.isnat(times).any():
            raise fb.InputError("The file's times are not dates. Check the T0 line of its header.")
        with np.errstate(invalid="ignore"):
            values = np.ascontiguousarray(bits).view("<f4").astype(float)
        return fb.Series(times, np.where((values == -999) | ~np.isfinite(values), np.nan, values), sampling="instants")

    catalogue, places_named = Catalogue(), distinct(place_names)
    for v, variable in enumerate(distinct(variable_names)):
        for p, place in enumerate(places_named):
            catalogue.add(f"{variable}@{place}", functools.partial(series, p * variables + v))
    return catalogue


def _name(field: bytes) -> str:
    return field.split(b"\0")[0].decode("cp1252", "replace").strip()
