"""Which files in a folder Forebay wrote. Only those are ever deleted or replaced."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, StrictInt

from forebay.errors import InputError
from forebay.runs.info import RUN_FORMAT, RunInfo
from forebay.search.log import is_log

INFO, STUDY, LOG, CONVERGENCE = "run.json", "resolved.yaml", "log.bin", "convergence.csv"
SEARCH_FILES = (INFO, STUDY, LOG, CONVERGENCE)
EXTERNAL, MEMBERS = "external.db", "members.csv"
FILES = (*SEARCH_FILES, EXTERNAL, MEMBERS, "solutions.csv", "solutions.nc", "series.nc", "details.nc", "report.html")


def logs_of(study: Mapping[str, object]) -> list[str]:
    """What a search of this study adds to as it goes."""
    return [LOG, EXTERNAL] if study.get("external") else [LOG]


class Stamp(BaseModel):
    """The part of run.json that says whose it is. Later formats keep it."""

    format: StrictInt
    versions: dict[str, object]
    kind: object


def _stamp(folder: Path) -> tuple[Stamp, object] | None:
    try:
        content = json.loads((folder / INFO).read_text(encoding="utf-8-sig"))
        stamp = Stamp.model_validate(content)
    except (OSError, ValueError, RecursionError):
        return None
    return (stamp, content) if "forebay" in stamp.versions else None


def holds_run(folder: Path) -> bool:
    """Whether the folder has a run.json that Forebay wrote."""
    return _stamp(folder) is not None


def own_info(folder: Path) -> RunInfo | None:
    """The folder's run.json, if Forebay wrote it and it is whole."""
    if (found := _stamp(folder)) is None:
        return None
    check_format(folder, found[0].format)
    try:
        return RunInfo.model_validate(found[1])
    except ValueError:
        return None


def check_format(folder: Path, written: int) -> None:
    if written != RUN_FORMAT:
        raise InputError(
            f"{folder} is a run in format {written}, and this Forebay reads {RUN_FORMAT}. Upgrade Forebay."
        )


def written(folder: Path) -> set[str]:
    """The names that the folder's run.json accounts for."""
    if (info := own_info(folder)) is None:
        return {INFO} if holds_run(folder) else set()
    try:
        return {INFO, *(_implied(folder, info) if info.files is None else info.files)} & set(FILES)
    except OSError:
        return {INFO}


def _implied(folder: Path, info: RunInfo) -> list[str]:
    """The first release listed no files, but they follow from the kind of run and how far it got."""
    names, running = [STUDY], info.status == "running"
    if info.kind == "optimize":
        names.append(CONVERGENCE)
        if running or is_log(folder / LOG, len(info.figures)):  # `Run.save` wrote none
            names.append(LOG)
    series = folder / "series.nc"
    if not running or (series.is_file() and b"Forebay " in series.read_bytes()):  # a resumed search has results
        names += ["solutions.csv", "series.nc", "details.nc", "report.html"]
        if any(variable.per == "step" for variable in info.variables):
            names.append("solutions.nc")
    return names


def refuse_strangers(folder: Path, members: bool = False) -> None:
    """Even one that this run would not write is refused, or it would pass for a part of the run.

    A members.csv is in the way only of a run that has `members`, since earlier releases let it be.
    """
    own = {name for name in written(folder) if (folder / name).is_file() and not (folder / name).is_symlink()}
    names = [name for name in FILES if members or name != MEMBERS]
    if strangers := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        raise in_the_way(folder, strangers)


def in_the_way(folder: Path, names: list[str]) -> InputError:
    them = "it" if len(names) == 1 else "them"
    return InputError(
        f"{folder} has {', '.join(names)}, and nothing shows that Forebay wrote {them}. A run folder uses "
        f"{'that name' if len(names) == 1 else 'those names'}, so move {them} away, or choose another --out."
    )
