"""What external programs gave for each candidate, so that no run of them is ever made twice."""

from __future__ import annotations

import contextlib
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forebay.errors import InputError
from forebay.model.remarks import Note


class Outputs(NamedTuple):
    series: np.ndarray  # end to end; empty after a failure
    failure: str
    notes: list[Note]


def key_of(candidate: np.ndarray) -> bytes:
    return hashlib.sha256((candidate + 0.0).astype("<f8").tobytes()).digest()


class ExternalLog:
    """An SQLite table, with a row for each candidate and member. It is open only while it is used."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as db:
            db.execute(
                "CREATE TABLE IF NOT EXISTS runs (candidate BLOB, member INTEGER, series BLOB, failure TEXT, "
                "notes TEXT, PRIMARY KEY (candidate, member))"
            )

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(sqlite3.connect(self._path)) as db, db:
                yield db
        except (sqlite3.Error, zlib.error) as error:
            raise InputError(
                f"{self._path} cannot be used ({error}). Check that the disk has room. If the file is damaged, start "
                "a new run with `optimizer.start_from` set to this one."
            ) from None

    def has(self, key: bytes, member: int) -> bool:
        with self._open() as db:
            query = "SELECT 1 FROM runs WHERE candidate = ? AND member = ?"
            return db.execute(query, (key, member)).fetchone() is not None

    def get(self, key: bytes, member: int) -> Outputs | None:
        with self._open() as db:
            query = "SELECT series, failure, notes FROM runs WHERE candidate = ? AND member = ?"
            if (row := db.execute(query, (key, member)).fetchone()) is None:
                return None
            return Outputs(
                np.frombuffer(zlib.decompress(row[0]), "<f8"), row[1], [Note(*n) for n in json.loads(row[2])]
            )

    def add(self, key: bytes, member: int, outputs: Outputs) -> None:
        row = (
            key,
            member,
            zlib.compress(outputs.series.astype("<f8").tobytes()),
            outputs.failure,
            json.dumps(outputs.notes),
        )
        with self._open() as db:
            db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)

    def has_success(self) -> bool:
        with self._open() as db:
            return db.execute("SELECT 1 FROM runs WHERE failure = '' LIMIT 1").fetchone() is not None

    def forget_failures(self) -> None:
        with self._open() as db:
            db.execute("DELETE FROM runs WHERE failure != ''")
