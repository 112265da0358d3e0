"""The adapter for Delft3D."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import forebay as fb
from forebay_adapters.delft3d import inputs, write
from forebay_adapters.delft3d.binary_his import is_binary_his, read_binary_his
from forebay_adapters.delft3d.dataset import MAGIC
from forebay_adapters.delft3d.netcdf import PARTITION, Output
from forebay_adapters.tables.adapter import Table, head_text

MOST_TEXT_BYTES = 200_000_000


class Delft3d(fb.Adapter):
    """Delft3D's NetCDF and binary output, plain CF NetCDF, and .bc, .tim and .dis, which it also writes.

    A series is named `variable@place`. In a map, the variable alone is the area-weighted mean of the wet
    cells, and `variable@12` or `variable@7,10` is a cell, counting from 0. A last `@surface`, `@bottom` or
    `@depth_mean` picks the layer, as does `@layer 3`, by the file's own index.
    """

    layer: Literal["surface", "bottom", "depth_mean"] = "surface"
    """For series that do not name one."""
    reference_date: str | None = None
    """The model's: what the minutes of a .tim count from, and of anything written. By default the run's start."""
    withdrawals: list[str] = []
    """When writing: the signals to give a negative sign."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        if head.startswith(MAGIC) or is_binary_his(head):
            return 80
        text = head_text(head)
        if inputs.BC.search(text) or inputs.DIS.search(text):
            return 80
        rows = [line for line in text.split("\n")[:-1] if line.strip() and line.lstrip()[0] not in "*#"]
        exponents = rows and all(re.fullmatch(r"(\s*[-+]?\d\.\d+[eE][-+]\d+)+\s*", row) for row in rows)
        # Any program writes such numbers. A time series has minutes that advance, and more rows than columns.
        minutes = [float(row.split()[0]) for row in rows] if exponents and " " in rows[0].strip() else []
        timed = minutes and len(rows) >= min(len(rows[0].split()), 10) and minutes == sorted(set(minutes))
        return 70 if path.name.lower().endswith((".tim", ".tim.gz", ".his", ".nc")) or timed else 0

    def read_columns(self, path: Path) -> Mapping[str, fb.Series]:
        return Table().read_columns(path)

    def select_files(self, paths: list[Path]) -> list[Path]:
        """A map's partitions are read together, through the first."""
        maps: dict[object, Path] = {}
        for path in paths:
            maps.setdefault((path.parent, found[1]) if (found := PARTITION.fullmatch(path.name)) else path, path)
        return list(maps.values())

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        with path.open("rb") as file:
            head = file.read(200)
        if head.startswith(MAGIC) or path.suffix.lower() == ".nc":
            return Output(path, self.layer).catalogue
        if (is_binary_his(head) and not head.startswith(b"\x1f\x8b")) or path.suffix.lower() == ".his":
            return read_binary_his(path)
        text, _ = fb.decode(fb.read_bytes(path, MOST_TEXT_BYTES))
        if inputs.BC.search(text):
            return inputs.read_bc(text)
        return inputs.read_dis(text) if inputs.DIS.search(text) else inputs.read_tim(text, self.reference_date)

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        return write.write(run, path, signals, self.reference_date, self.withdrawals)
