"""The adapter for tables."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader
from forebay_adapters.tables.layout import NoTimeError, time_series
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.plain import plain_columns
from forebay_adapters.tables.sheet import Sheet
from forebay_adapters.tables.text import read_text, text_sheet
from forebay_adapters.tables.workbook import Workbook, is_workbook


def head_text(head: bytes) -> str:
    """The start of a file as text, or nothing if it is not text. Its last character may have been cut."""
    for cut in range(4):
        try:
            return fb.decode(head[: len(head) - cut])[0]
        except fb.InputError:
            continue
    return ""


class Table(TableOptions):
    """Workbooks (xlsx, xls, ods), CSV and space-separated text, in the layouts that people keep them in."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 20 if is_workbook(head) or head_text(head) else 1

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        return self._from_sheets(path, self.series_on)

    def read_columns(self, path: Path) -> Mapping[str, fb.Series]:
        return self._from_sheets(path, lambda sheet: plain_columns(sheet, self))

    def series_on(self, sheet: Sheet) -> Catalogue:
        return time_series(sheet, self)[0]

    def _from_sheets(self, path: Path, read: Callable[[Sheet], Catalogue]) -> Catalogue:
        with path.open("rb") as file:
            workbook = is_workbook(file.read(8))
        if not workbook:
            if self.sheet is not None:
                raise fb.InputError("This is a text file, and has no sheets. Remove `sheet`.")
            text, notes = read_text(path, self)
            sheet = text_sheet(text, self)
            sheet.notes += notes
            return read(sheet)
        book = Workbook(path)
        if self.sheet is not None or len(book.names) == 1:
            return read(book.sheet(book.names[0] if self.sheet is None else self.sheet))
        found: dict[str, Catalogue] = {}
        faults: list[fb.InputError] = []
        for name in book.names:
            try:
                found[name] = read(book.sheet(name))
            except fb.InputError as error:
                faults.append(error)
        if not found:
            real = [fault for fault in faults if not isinstance(fault, NoTimeError)]
            raise (real or faults or [fb.InputError("The workbook has no sheet of cells. Check the file.")])[0]
        return _across_sheets(found, [str(fault) for fault in faults if not isinstance(fault, NoTimeError)])


def _across_sheets(sheets: dict[str, Catalogue], faults: list[str]) -> Catalogue:
    """The first sheet's series. A name on another is found there, and one on several is refused."""
    notes = [f"left out {fault}" for fault in faults]
    if len(sheets) > 1:
        notes.append(f"the sheets with data are {', '.join(map(repr, sheets))}. Choose one with `sheet`.")

    def read(name: str) -> fb.Series:
        having = [sheet for sheet, catalogue in sheets.items() if name in catalogue]
        if len(having) > 1:
            raise fb.InputError(
                f"The sheets {', '.join(map(repr, having))} have the same names. Choose one with `sheet` (--sheet)."
            )
        series = sheets[having[0]][name]
        return replace(series, notes=(*series.notes, *notes))

    def elsewhere(name: str) -> Reader | None:
        return functools.partial(read, name) if any(name in catalogue for catalogue in sheets.values()) else None

    result = Catalogue(elsewhere)
    for name in next(iter(sheets.values())):
        result.add(name, functools.partial(read, name))
    return result
