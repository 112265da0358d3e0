"""The log of a search: each candidate's hash and scores, for resuming.

The file is a run of records, one per batch: the number of candidates (uint32), the seconds the batch
took (float64), a hash per candidate (uint64), the figures (float64, by candidate) and a CRC-32 of all
that, little-endian. A record cut short by a kill fails its check and is scored again.
"""

from __future__ import annotations

import os
import struct
import zlib
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forebay.files import cannot_write

_HEAD = struct.Struct("<Id")


class Batch(NamedTuple):
    seconds: float
    hashes: np.ndarray
    values: np.ndarray


def hashes(candidates: np.ndarray) -> np.ndarray:
    bits = np.ascontiguousarray(candidates, float).view(np.uint64)
    odd = np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return ((bits ^ (bits >> np.uint64(32))) * odd).sum(axis=1, dtype=np.uint64)


def is_log(path: Path, figures: int) -> bool:
    """Whether a file begins with a whole record."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD.size)
        size = 8 * int.from_bytes(head[:4], "little") * (1 + figures)
        if _HEAD.size + size + 4 > path.stat().st_size:
            return False
        return struct.pack("<I", zlib.crc32(head + file.read(size))) == file.read(4)


class Log:
    """Without a path, it remembers nothing."""

    def __init__(self, path: Path | None, figures: int) -> None:
        self._path = path
        self.earlier: deque[Batch] = deque()
        content = path.read_bytes() if path and path.exists() else b""
        start = 0
        while start + _HEAD.size <= len(content):
            count, seconds = _HEAD.unpack_from(content, start)
            body = start + _HEAD.size
            end = body + 8 * count * (1 + figures)
            if content[end : end + 4] != struct.pack("<I", zlib.crc32(memoryview(content)[start:end])):
                break
            values = np.frombuffer(content, "<f8", count * figures, body + 8 * count).reshape(count, figures)
            self.earlier.append(Batch(seconds, np.frombuffer(content, "<u8", count, body), values))
            start = end + 4
        if path and start < len(content):
            os.truncate(path, start)

    def append(self, batch: Batch) -> None:
        if self._path is None:
            return
        record = _HEAD.pack(len(batch.hashes), batch.seconds)
        record += batch.hashes.astype("<u8").tobytes() + batch.values.astype("<f8").tobytes()
        try:
            with self._path.open("ab") as file:
                file.write(record + struct.pack("<I", zlib.crc32(record)))
        except OSError as error:
            raise cannot_write(self._path, error) from error
