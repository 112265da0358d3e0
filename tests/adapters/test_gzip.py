"""Gzipped text, and formats that are named but not read."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import forebay as fb
from kit import EXAMPLES

TABLE = b"date,flow [m3/s]\n2021-03-11,1.5\n2021-03-12,2.5\n"


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("flows.csv", TABLE)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("a.csv", TABLE, {}),
        ("a.csv", b"$Columns = Q[CMS]\n2004,1,1.5\n2004,2,2.5\n", {"steps_per_year": 12}),
        ("a.tim", b"* flow\n0 1.5\n60 2.5\n", {"reference_date": "2001-01-01"}),
    ],
)
def test_text_is_read_gzipped(tmp_path, name, content, options):
    (path := tmp_path / f"{name}.gz").write_bytes(gzip.compress(content[:20]) + gzip.compress(content[20:]))
    assert fb.read(path, **options).iloc[:, 0].tolist() == [1.5, 2.5]


def test_a_weap_export_is_the_same_gzipped(tmp_path):
    plain = EXAMPLES / "guija" / "exports" / "weap_daily.csv"
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert fb.read(path).equals(fb.read(plain))


def test_the_limit_is_on_what_is_unpacked(tmp_path):
    for content in (TABLE, gzip.compress(TABLE)):
        (path := tmp_path / "a").write_bytes(content)
        assert fb.read_bytes(path, len(TABLE)) == TABLE
        with pytest.raises(fb.InputError, match="past the limit"):
            fb.read_bytes(path, len(TABLE) - 1)


def test_endless_gzip_is_refused_early(tmp_path):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(TABLE) + gzip.compress(b"0" * 10**7) * 500)
    with pytest.raises(fb.InputError, match="250 times its size"):
        fb.read(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(TABLE)[:-9], "not a whole gzip"),
        (gzip.compress(b"CDF\x01\0\0\0\0"), "NetCDF, gzipped"),
        (gzip.compress(gzip.compress(TABLE)), "gzip, gzipped"),
        (bz2.compress(TABLE), "bzip2"),
        (lzma.compress(TABLE), "xz"),
        (zipped(), "zip archive that is no workbook"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (b"SQLite format 3\0\x10\0", "SQLite"),
        (b'<?xml version="1.0"?>\n<kml><a>1</a></kml>', "XML of a kind other"),
        (b"<ns1:timeSeriesResponse xmlns:ns1='x'>", "XML"),
        (b'{"value": [1, 2]}', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, words):
    (path := tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(fb.InputError, match=words):
        fb.read(path)
