"""The adapter for WEAP."""

import functools
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader
from forebay_adapters.tables.adapter import head_text
from forebay_adapters.tables.layout import time_series
from forebay_adapters.tables.sheet import Sheet
from forebay_adapters.tables.text import read_text
from forebay_adapters.tables.workbook import OLE, ZIP, is_workbook
from forebay_adapters.weap import write
from forebay_adapters.weap.options import WeapOptions
from forebay_adapters.weap.read_from_file import COMMENT, DIRECTIVE, read_from_file, year_starts

_REPORT = re.compile(r"Scenario: |(In|De)crease in Storage|Inflows and Outflows|Storage Volume|All months \(12\)")
_LEGEND = re.compile(r'^"?(Variable|Statistic|Branch|Sources and Destinations)"?[,;\t]', re.M)
_BALANCE = re.compile(r"Inflows and Outflows|(In|De)crease in Storage|Inflows to Area|Outflows from Area", re.I)
_AT_END = re.compile(r"storage|elevation", re.I)


def _is_rows_of_steps(text: str) -> bool:
    """Bare rows of a year, a timestep and values, with nothing above them but comments."""
    lines = [line for line in COMMENT.sub("", text).split("\n")[:-1] if line.strip(",;\t ")][:40]
    rows = [re.match(r'[\s"]*([12]\d{3})[\s"]*[,;\t][\s"]*(\d{1,3})[\s"]*[,;\t]', line) for line in lines]
    return len(rows) > 1 and all(rows) and len({row.groups() for row in rows if row}) > 0.8 * len(rows)


class Weap(WeapOptions):
    """WEAP's results, as CSV or Excel with time down or across, and its ReadFromFile CSV, which it also writes."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        if head.startswith(ZIP):
            with zipfile.ZipFile(path) as archive:
                members = [m for m in archive.namelist() if re.search(r"sharedStrings|content\.xml|sheet\d+\.xml$", m)]
                text = " ".join(archive.open(member).read(100_000).decode(errors="ignore") for member in members[:20])
        elif head.startswith(OLE):
            with path.open("rb") as file:
                text = file.read(2_000_000).replace(b"\0", b"").decode("latin-1")
        else:
            text = head_text(head)
            if DIRECTIVE.search(text) or _is_rows_of_steps(text) or _LEGEND.search(text[:600]):
                return 60
            text = text[:2000]
        return 50 if _REPORT.search(text) else 0

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        with path.open("rb") as file:
            head = file.read(8192)
        if not is_workbook(head):
            text, notes = read_text(path, self)
            if DIRECTIVE.search(text, 0, 100_000) or _is_rows_of_steps(text[:8192]) or self.steps_per_year:
                titles = COMMENT.findall(text[:2000])[:1] if "Scenario: " in text[:2000] else []
                return self._as_weap_means(read_from_file(text, self, notes), titles)
        return super().read(path)

    def series_on(self, sheet: Sheet) -> Catalogue:
        catalogue, titles = time_series(sheet, self)
        return self._as_weap_means(catalogue, titles, relabel_years=True)

    def _as_weap_means(self, catalogue: Catalogue, titles: list[str], relabel_years: bool = False) -> Catalogue:
        balance = bool(_BALANCE.search(" ".join([*titles[:1], *catalogue])))
        zero = self.blanks == "zero" or (self.blanks is None and balance)

        def adjusted(name: str, reader: Reader) -> fb.Series:
            series = reader()
            unit = re.sub(r"(?<=^mm/)m$", "month", series.unit)
            state = not balance and _AT_END.search(" ".join([*titles[:1], name])) and _is_volume_or_level(unit)
            times, notes = series.times, series.notes
            if relabel_years and times.dtype.kind == "M" and len(times) > 1 and (times == times.astype("M8[Y]")).all():
                times = year_starts(times.astype("M8[Y]").astype(int) + 1970, self)
            if zero and np.isnan(series.values).any():
                notes = (
                    *notes,
                    "blanks are read as zero, as WEAP means them here. If not, set `blanks: missing`.",
                )
            values = np.nan_to_num(series.values) if zero else series.values
            return replace(
                series,
                times=times,
                values=values,
                unit=unit,
                notes=notes,
                sampling="ends" if state else "means",
            )

        catalogue.readers = {
            name: functools.partial(adjusted, name, reader) for name, reader in catalogue.readers.items()
        }
        return catalogue

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        return write.write(run, path, signals)


def _is_volume_or_level(unit: str) -> bool:
    for target in ("m3", "m"):
        try:
            fb.convert(1.0, unit or target, target)
        except fb.InputError:
            continue
        return True
    return False
