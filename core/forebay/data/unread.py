"""Naming a file that no adapter reads, so that its refusal says what it is."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

_UNPACK = "Unpack it, and name the file inside."
_EXPORT = "Export the series as CSV, a workbook or NetCDF."
_KINDS = {
    rb"%PDF-": ("a PDF document", "Copy its table into a workbook, or ask for the data as CSV."),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"....Standard (Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"BZh[1-9]1AY": ("compressed with bzip2 (bz2)", _UNPACK),
    rb"\xfd7zXZ\0": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x1f\x9d": ("compressed with Unix compress", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"ARROW1\0|FEA1.{0,8}\0": ("an Arrow or Feather file", "Save it as Parquet or CSV."),
    rb"GRIB.{3}[\1\2]": ("a GRIB file", _EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _EXPORT),
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": ("an R data file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"\x80[\4\5]\x95": ("a Python pickle", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("an image", _EXPORT),
    rb"\0\0\x27\x0a": ("a shapefile", _EXPORT),
}
_TEXT_KINDS = {
    r"<.*<([\w.-]+:)?timeSeriesResponse": ("XML in WaterML 1", "Download it as WaterML 2, RDB or CSV."),
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": ("an XML spreadsheet of Excel 2003", "Save it as xlsx."),
    r"<\?xml|<!DOCTYPE|<[\w:.-]+\s[^<>]*xmlns|<[\w:.-]+(\s[^<>]*)?>\s*<[^\n]*(\n\s*<|</)": (
        "XML of a kind other than PI-XML time series or WaterML 2",
        _EXPORT,
    ),
    r'(\[\s*)?\{\s*"[^"\n]*"\s*:': ("JSON", _EXPORT),
}
# These are read, but not from within gzip.
_BINARY = {
    rb"CDF[\1\2\5]|\x89HDF": "NetCDF",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or zip archive",
    rb"PAR1\x15": "Parquet",
    rb"ZDSS.{0,96}\0": "HEC-DSS",
    rb"\x1f\x8b": "gzip",
}


def unread_kind(path: Path, head: bytes) -> str | None:
    """A sentence that names the format and a remedy, if it is one that is known and not read."""
    found = [words for pattern, words in _KINDS.items() if re.match(pattern, head, re.S)]
    if head.startswith(b"PK") and _is_plain_zip(path):
        found.append(("a zip archive that is no workbook", _UNPACK))
    text = head.replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe \t\r\n")
    if not re.search(r"(?i)<(!DOCTYPE )?html|<pre>", text):  # some agencies wrap a plain table in a page
        found += [words for pattern, words in _TEXT_KINDS.items() if re.match(pattern, text, re.S)]
    return "{} is {}, which Forebay does not read. {}".format(path.name, *found[0]) if found else None


def gzipped_binary(path: Path, head: bytes) -> str | None:
    """The same, for the unpacked head of a gzipped file."""
    kind = next((name for pattern, name in _BINARY.items() if re.match(pattern, head, re.S)), None)
    return kind and f"{path.name} is {kind}, gzipped. Only text is read from gzip, so unpack it first."


def _is_plain_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(re.search(r"(?i)workbook\.(xml|bin)$|^content\.xml$", name) for name in archive.namelist())
    except Exception:  # damaged, which the reader of workbooks reports
        return False
