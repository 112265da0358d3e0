"""The times, numbers and names that both kinds of XML share."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from forebay_adapters.catalogue import Catalogue, Reader, distinct
from forebay_adapters.xml_series.document import problem

_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?(Z|[-+]\d\d(?::?\d\d)?)?")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.A)
_EPOCH = datetime(1970, 1, 1)


def number(text: str, element: Element) -> float:
    if (text := text.strip()).lower() in ("", "nan"):
        return math.nan
    if not _NUMBER.fullmatch(text) or math.isinf(value := float(text)):
        raise problem(element, f"'{text[:40]}' is not a number. Write it with a decimal point, or as NaN for a gap.")
    return value


def moment(text: str, element: Element) -> tuple[int, int | None]:
    """The seconds since 1970 on the stamp's own clock, and that clock's offset from UTC if it has one."""
    try:
        if not (found := _MOMENT.fullmatch(text)):
            raise ValueError(text)
        day, clock, zone = found[1], found[2] or "00:00", found[3] or ""
        late = bool(re.fullmatch(r"24:00(:00(\.0+)?)?", clock))
        when = datetime.fromisoformat(f"{day}T{'00:00' if late else clock}{zone}")
    except ValueError:
        raise problem(element, f"'{text[:40]}' is not a time. Write it like 2021-03-11T06:00:00.") from None
    offset = when.utcoffset()
    seconds = round((when.replace(tzinfo=None) - _EPOCH + timedelta(days=late)).total_seconds())
    return seconds, None if offset is None else int(offset.total_seconds())


def on_one_clock(moments: Sequence[tuple[int, int | None]], element: Element) -> tuple[np.ndarray, int | None]:
    """Times and their zone. Where the offset changes, it is the smallest, which is standard time."""
    times = np.array([seconds for seconds, _ in moments], np.int64)
    offsets = [offset for _, offset in moments if offset is not None]
    if not offsets:
        return times.astype("M8[s]"), None
    if len(offsets) < len(times):
        raise problem(element, "Some times of this series have a zone and some have none. Give all of them one.")
    if (times % 86400).any():  # midnights name days, on whichever clock
        times += min(offsets) - np.array(offsets)
    return times.astype("M8[s]"), min(offsets)


class Entry(NamedTuple):
    name: str
    details: tuple[str, ...]  # what may tell it from others of that name
    reader: Reader
    aliases: tuple[str, ...] = ()


def catalogue_of(entries: Sequence[Entry]) -> Catalogue:
    """Series that share a name each get the details in which they differ, so that the bare name picks none."""
    groups: dict[str, list[tuple[str, ...]]] = {}
    for entry in entries:
        groups.setdefault(entry.name, []).append(entry.details)
    differing = {name: [len(set(column)) > 1 for column in zip(*group)] for name, group in groups.items()}
    names = [
        "@".join([e.name, *(detail or "-" for detail, differs in zip(e.details, differing[e.name]) if differs)])
        for e in entries
    ]
    catalogue = Catalogue()
    for name, entry in zip(distinct(names), entries):
        catalogue.add(name, entry.reader, *entry.aliases)
    return catalogue
