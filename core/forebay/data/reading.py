"""Finding files, choosing their adapter, and picking series out of them by name."""

from __future__ import annotations

import contextlib
import glob
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from forebay.components.adapter import Adapter, Series
from forebay.data.unread import gzipped_binary, unread_kind
from forebay.errors import FileError, InputError, PlaceError, suggest
from forebay.files import GZIP, fold, unpacked_head
from forebay.registry import Registry

HEAD = 8192  # bytes that a file is recognised by


def find_files(patterns: str | list[str], folders: Sequence[Path]) -> list[Path]:
    """The files that each path or pattern names, from the first folder that has any."""
    found: list[Path] = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        relative = pattern.replace("\\", "/")
        for folder in folders:
            try:
                # Unlike Path.glob, this takes absolute patterns too.
                matches = [relative] if (folder / relative).is_file() else glob.glob(relative, root_dir=folder)  # noqa: PTH207
                # A spreadsheet that is open leaves a lock file beside itself.
                paths = [p for m in sorted(matches) if (p := folder / m).is_file() and not p.name.startswith("~$")]
            except (OSError, ValueError):
                paths = []
            if paths:
                found += paths
                break
        else:
            places = " or ".join("this folder" if folder == Path() else f"'{folder}'" for folder in folders)
            raise InputError(
                f"There is no file '{pattern}' in {places}. Correct the path, or pass its folder as --data."
            )
    if not found:
        raise InputError("The list of files is empty. Name at least one.")
    return found


def recognise(path: Path, registry: Registry) -> str:
    """The name of the adapter that is surest of a file. Of a gzipped one, each is shown the unpacked head."""
    with about(path), path.open("rb") as file:
        head = file.read(HEAD)
        if head.startswith(GZIP) and (refusal := gzipped_binary(path, head := unpacked_head(path, HEAD))):
            raise FileError(refusal)
    if not head.strip():
        raise FileError(f"{path.name} is empty. Export or copy it again.")
    votes = {}
    for name, adapter in registry.of_kind(Adapter).items():
        with contextlib.suppress(Exception):  # one adapter's fault must not keep the others from the file
            votes[name] = adapter.recognise(path, head)
    # The table reader offers to try anything, so only another's vote says that the format is read.
    if not any(vote for name, vote in votes.items() if name != "table") and (refusal := unread_kind(path, head)):
        raise FileError(refusal)
    if not any(votes.values()):
        raise FileError(f"{path.name} is in no format that Forebay reads. Export it as CSV, a workbook or NetCDF.")
    return max(votes, key=lambda name: votes[name])


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the file's name on whatever goes wrong while it is read."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{path.name}{', ' if isinstance(error, PlaceError) else ': '}{error}") from error
    except OSError as error:
        raise FileError(
            f"{path.name} cannot be read: {error.strerror or error}. Check the path, or export the file again."
        ) from error


def match_name(name: str, names: Sequence[str] | Mapping[str, object]) -> str | None:
    """The one of `names` that is `name`, ignoring case, accents and spacing."""
    if name in names:
        return name
    wanted = fold(name)
    matches = [other for other in names if fold(other) == wanted]
    if len(matches) > 1:
        raise InputError(f"'{name}' could be {' or '.join(map(repr, matches))}. Write the one you mean exactly.")
    return matches[0] if matches else None


def pick(contents: Mapping[str, Series], name: str) -> Series | None:
    found = match_name(name, contents)
    return None if found is None else contents[found]


def no_such_column(name: str, where: str, names: Sequence[str]) -> InputError:
    return FileError(f"{where} has no column '{name}'. {suggest(name, names)}")
