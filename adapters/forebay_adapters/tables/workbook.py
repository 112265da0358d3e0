"""Workbooks (xlsx, xls, ods), opened only once they are known to be of a safe size."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import forebay as fb
from forebay_adapters.tables.sheet import MOST_CELLS, Sheet

MOST_UNPACKED = 500_000_000
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes) -> bool:
    return head.startswith((ZIP, OLE))


@contextlib.contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (fb.InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise fb.InputError(
            f"This is not a whole workbook, or it has a password ({error}). Export or copy it again."
        ) from None


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        if path.stat().st_size > MOST_UNPACKED:
            raise fb.InputError(f"Workbooks are limited to {MOST_UNPACKED // 10**6} MB. Export the sheet as CSV.")
        content = path.read_bytes()
        with _readable():
            if content.startswith(ZIP):
                _check_size(zipfile.ZipFile(io.BytesIO(content)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = [sheet.name for sheet in self._book.sheets_metadata if "WorkSheet" in str(sheet.typ)]

    def sheet(self, name: str) -> Sheet:
        matches = [own for own in self._book.sheet_names if own == name]
        matches = matches or [own for own in self.names if fb.fold(own) == fb.fold(name)]
        if len(matches) != 1:
            raise fb.InputError(f"There is no sheet '{name}'. The sheets are: {', '.join(self.names)}.")
        with _readable():
            return Sheet.of_rows(matches[0], self._book.get_sheet_by_name(matches[0]).to_python(skip_empty_area=False))


def _check_size(archive: zipfile.ZipFile) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MOST_UNPACKED:
        raise fb.InputError(
            f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, past the limit of {MOST_UNPACKED // 10**6} MB. "
            "Export the sheet that you need as CSV."
        )
    for member in archive.infolist():
        content = archive.read(member)  # fails if the stated size was false
        if member.filename == "content.xml":
            cells = _ods_extent(content)
        else:
            cells = _xlsx_extent(content) if b"sheetData" in content[:100_000] else 0
        if cells > MOST_CELLS:
            raise fb.InputError(
                f"A sheet spans {cells:,} cells, past the limit of {MOST_CELLS:,}. Delete stray "
                "cells far from the table."
            )


def _xlsx_extent(xml: bytes) -> int:
    """An upper bound on the rectangle that the reader would hold. Most sheets are cleared at a glance."""
    past_long, past_wide = rb"[A-Z]{2}|[A-Z]\d{7}", rb"[A-Z]{3}|[A-Z][A-Z]?\d{5}"  # past Z999999, and past ZZ9999
    if not all(re.search(rb' r=["\'](?:%b)' % past, xml) for past in (past_long, past_wide)):
        return 0
    filled = re.findall(rb' r=["\']([A-Z]+)(\d{1,12})["\'][^<>]*(?<!/)>', xml)
    letters = max({column for column, _ in filled}, key=lambda column: (len(column), column), default=b"A")[:6]
    width = sum((code - 64) * 26**power for power, code in enumerate(reversed(letters)))
    return width * max((int(row) for _, row in filled), default=0)


def _ods_extent(xml: bytes) -> int:
    """Rows and cells may each say that they repeat, so a few bytes can stand for billions."""
    row = column = height = width = largest = 0

    def opened(tag: str, attributes: dict[str, Any]) -> None:
        nonlocal row, column, height, width, largest
        if tag == "table:table":
            row = height = width = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                height, width = row, max(width, column)
                largest = max(largest, height * width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.Parse(xml, True)
    return largest
