"""Holding a run folder, and putting a new run in the place of the old one.

Results are written to NEW, with run.json last. From then on only renames are left, so if the process is
killed among them, whoever next opens or claims the folder finishes the move. A search that will replace a run
keeps its log in SEARCH until then.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from forebay.errors import InputError
from forebay.files import cannot_write, remove_drafts, write_text
from forebay.runs.info import RunInfo
from forebay.runs.ownership import EXTERNAL, FILES, INFO, LOG, MEMBERS, holds_run, in_the_way, refuse_strangers, written

LOCK, NEW, SEARCH = ".lock", ".forebay-new", ".forebay-search"
_MOVING = "moving.json"  # stands in for run.json while the folder has files of both runs


def write_info(folder: Path, info: RunInfo, name: str = INFO) -> None:
    write_text(folder / name, json.dumps(info.as_dict(), indent=1, ensure_ascii=False) + "\n")


def search_aside(folder: Path) -> Path | None:
    """Where an unfinished search waits to replace the folder's run, if one does."""
    return folder / SEARCH if holds_run(folder / SEARCH) else None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock if this process is killed."""
    path = folder / LOCK
    lock = FileLock(path, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.is_symlink() or path.is_dir() or (path.exists() and path.stat().st_size):  # locking may empty it
            raise in_the_way(folder, [LOCK])
        for aside in (folder / NEW, folder / SEARCH):
            if aside.is_symlink() or aside.is_file():
                raise in_the_way(folder, [aside.name])
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {folder}. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def claimed(folder: Path, *, overwrite: bool = False, resume: bool = False, members: bool = False) -> Iterator[Path]:
    """Hold a folder against other runs."""
    with _locked(folder):
        _move_in(folder)
        refuse_strangers(folder, members)
        if (folder / INFO).exists() and not (overwrite or resume):
            raise InputError(
                f"{folder} already holds a run. Choose another --out, or replace it with --overwrite."
                + " To go on with its search, use `forebay optimize --resume`."
                * bool((folder / LOG).exists() or search_aside(folder))
            )
        _tidy(folder)
        try:
            yield folder
        finally:
            _tidy(folder)


def _tidy(folder: Path) -> None:
    """Remove what can neither be opened nor resumed."""
    with contextlib.suppress(OSError):
        remove_drafts(folder)
        for aside in (folder / NEW, folder / SEARCH):
            if not (aside / INFO).exists():
                discard(aside)


def discard(aside: Path) -> None:
    """Empty NEW or SEARCH, by name: a file that someone else put there stays."""
    for name in (*FILES, _MOVING):  # run.json first, so that a part never passes for the whole
        (aside / name).unlink(missing_ok=True)
    remove_drafts(aside)
    with contextlib.suppress(OSError):
        aside.rmdir()


def replace_run(folder: Path, info: RunInfo) -> None:
    """Declare the results in NEW whole, and move them into the claimed folder."""
    refuse_strangers(folder, MEMBERS in (info.files or ()))  # one may have come during a long search
    both = sorted(written(folder) | set(info.files or ()))
    write_info(folder / NEW, info.but(status="running", files=both), _MOVING)
    try:
        write_info(folder / NEW, info)
        _move_in(folder)
    except KeyboardInterrupt:
        _move_in(folder)
        raise


def settle(folder: Path) -> None:
    """Finish a move that was cut short."""
    if holds_run(folder / NEW):
        with _locked(folder):
            _move_in(folder)


def _move_in(folder: Path) -> None:
    """Each step can be taken again."""
    new = folder / NEW
    if not (names := written(new)):
        return
    try:
        if (new / _MOVING).exists():
            refuse_strangers(folder, MEMBERS in names)
            (new / _MOVING).replace(folder / INFO)
        for name in sorted(written(folder) - names):
            (folder / name).unlink(missing_ok=True)
        for name in sorted(names - {INFO}):
            if (source := folder / (SEARCH if name in (LOG, EXTERNAL) else NEW) / name).exists():
                source.replace(folder / name)
        discard(folder / SEARCH)
        (new / INFO).replace(folder / INFO)
        discard(new)
    except OSError as error:
        raise InputError(
            f"Cannot move the new run into {folder}: {error.strerror or error}. It is whole, and is moved in when "
            f"the folder is next opened. Close any program that has its files open, and run `forebay report {folder}`."
        ) from error
