"""Reading text however it was saved, and writing files that appear whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import os
import re
import unicodedata
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path

from forebay.errors import ForebayError, InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DRAFT = re.compile(r"\.forebay-[0-9a-f]{12}\.draft(\.[^.]*)?")
GZIP = b"\x1f\x8b"
_PIECE = 1 << 22
# Records pack to a tenth or a fiftieth of their size, and one byte over and over to a thousandth.
_MOST_RATIO, _ANY_RATIO_UP_TO = 250, 64_000_000


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content, unpacked if it is gzipped. It is refused as soon as it passes `most` bytes."""
    too_large = f"past the limit of {most / 1e6:,g} MB. Split it, and name the parts by a pattern."
    with path.open("rb") as file:
        packed = file.read(2) == GZIP
        file.seek(0)
        if not packed:
            if path.stat().st_size > most:
                raise InputError(f"The file is {too_large}")
            return file.read()
        pieces, size = [], 0
        with _whole_gzip(), gzip.open(file) as unpacked:
            while piece := unpacked.read(_PIECE):
                pieces.append(piece)
                if (size := size + len(piece)) > most:
                    raise InputError(f"The file unpacks {too_large}")
                if size > max(_ANY_RATIO_UP_TO, _MOST_RATIO * file.tell()):
                    raise InputError(
                        f"The file unpacks past the limit of {_MOST_RATIO} times its size. "
                        "If it really is a record, unpack it first."
                    )
        return b"".join(pieces)


def unpacked_head(path: Path, size: int) -> bytes:
    with _whole_gzip(), gzip.open(path) as file:
        return file.read(size)


@contextlib.contextmanager
def _whole_gzip() -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("This is not a whole gzip file. Download or copy it again.") from None


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Text with plain line ends, and the encoding that it was read in.

    Unless told, that is the one the file marks, else UTF-16 if it looks so, else UTF-8, else Windows-1252.
    """
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:400]
    if not (marked or encoding) and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for name in [marked or encoding or "utf-8", *([] if marked or encoding else ["cp1252"])]:
        with contextlib.suppress(UnicodeError, LookupError):
            text = content.decode(name).lstrip("\ufeff").rstrip("\x1a\x00")
            if "\x00" not in text:
                return (re.sub("\r+\n?", "\n", text) if "\r" in text else text), name
    raise InputError(
        f"The file is not text in {marked or encoding or 'UTF-8, UTF-16 or Windows-1252'}, or is damaged. "
        "Save it again as UTF-8, or name its code page with `encoding`."
    )


def fold(name: str) -> str:
    """A name without its case, accents and spacing, for matching."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(c for c in letters if not (unicodedata.category(c) in ("Mn", "Cf") or c.isspace() or c == "_"))


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".forebay-{uuid.uuid4().hex[:12]}.draft{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, content: str) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content.encode("utf-8", "replace"))


def remove_drafts(folder: Path) -> None:
    """Those that `whole_file` left when its process was killed."""
    for path in folder.glob(".forebay-*"):
        if _DRAFT.fullmatch(path.name):
            path.unlink(missing_ok=True)


def cannot_write(path: Path, error: OSError) -> ForebayError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Nothing written earlier was lost. "
        "Free some space, close any program that has the file open, or choose another place."
    )


def as_text(name: str) -> str:
    """A name for a CSV cell, with a leading apostrophe if a spreadsheet would take it for a formula."""
    return f"'{name}" if name.lstrip(" '").startswith(("=", "+", "-", "@", "\t", "\r")) else name
