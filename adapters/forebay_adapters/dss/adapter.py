"""The adapter for HEC-DSS."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader
from forebay_adapters.dss import library, records, write


class Dss(fb.Adapter):
    """The time series of a HEC-DSS 7 file, which it also writes. It needs the extra `dss`.

    A series is named by its pathname, whose D part is ignored, or as `C@B` where only one has those parts.
    """

    writes_in: ClassVar[tuple[str, ...]] = ("si", "study")
    keep_flagged: bool = False
    """Whether to use values that are flagged as rejected or missing. By default they are gaps."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 90 if head.startswith(library.MAGIC) and b"\0" in head[:100] else 0

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        answer = library.read(path)
        paths, fetched, others = answer["paths"], answer["series"], len(answer["others"])
        if not paths:
            raise fb.InputError(
                f"The file holds no dated time series, and {others} other records, such as paired data or grids. "
                "Tabulate the one that you need in HEC-DSSVue, and save it as CSV."
            )
        notes = (f"records that are not dated time series are left out: {others}.",) * bool(others)

        def series(index: int) -> fb.Series:
            if (name := paths[index]) not in fetched:
                fetched.update(library.read(path, paths[index:])["series"])
            if fault := fetched[name].get("fault"):
                raise fb.PlaceError(name, f"The record cannot be read: {fault}. Select others, or export it again.")
            try:
                found = records.series_of(name, fetched[name], self.keep_flagged)
            except fb.InputError as error:
                raise fb.PlaceError(name, str(error)) from None
            return replace(found, notes=(*found.notes, *notes))

        def undated(name: str) -> Reader | None:
            return functools.partial(series, indices[key]) if (key := _key(name)) in indices else None

        indices = {_key(name): index for index, name in enumerate(paths)}
        catalogue = Catalogue(undated)
        for index, name in enumerate(paths):
            place, quantity = name.split("/")[2:4]
            catalogue.add(name, functools.partial(series, index), f"{quantity}@{place}", f"{place}.{quantity}")
        return catalogue

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        return [write.write(run, path, signals)]


def _key(path: str) -> str:
    """A pathname without its dates and its case, and with one spelling for 1MON and 1Month."""
    parts = path.strip().lower().split("/")
    if len(parts) == 8:
        step = None if parts[5].startswith("~") else records.step_of(parts[5])
        parts[4:6] = ["", parts[5] if step is None else str(step)]
    return "/".join(parts)
