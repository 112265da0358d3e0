"""Run folders. Nothing in one is code, and each file appears whole or not at all."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from forebay.errors import InputError
from forebay.files import as_text, cannot_write, whole_file
from forebay.runs import netcdf
from forebay.runs.netcdf import Array
from forebay.runs.outcome import RUN_FORMAT
from forebay.runs.run import Run
from forebay.study import text

if TYPE_CHECKING:
    from forebay.study.study import PathLike

INFO, STUDY, LOG, CONVERGENCE = "run.json", "resolved.yaml", "log.bin", "convergence.csv"
FILES = (
    INFO,
    STUDY,
    LOG,
    CONVERGENCE,
    "solutions.csv",
    "solutions.nc",
    "series.nc",
    "details.nc",
    "report.html",
)


@contextlib.contextmanager
def claimed(folder: Path, *, overwrite: bool = False, resume: bool = False) -> Iterator[Path]:
    """Hold a folder against other runs. The system frees the lock if this process is killed."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {folder}. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    try:
        present = [name for name in FILES if (folder / name).exists()]
        if present and not overwrite and not (resume and INFO in present):
            raise InputError(
                f"{folder} already holds a run ({present[0]}). Choose another --out, or replace it with --overwrite."
                + " To go on with its search, use `forebay optimize --resume`." * (LOG in present)
            )
        for stale in folder.glob(".*.draft.*"):
            stale.unlink()
        yield folder
    finally:
        lock.release()


def clear(folder: Path, keep: tuple[str, ...] = ()) -> None:
    for name in FILES:
        if name not in keep:
            (folder / name).unlink(missing_ok=True)


def write_text(path: Path, content: str) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content.encode("utf-8", "replace"))


def write_info(folder: Path, info: dict[str, Any]) -> None:
    write_text(folder / INFO, json.dumps(info, indent=1, ensure_ascii=False) + "\n")


def write_table(path: Path, table: pd.DataFrame, index: bool) -> None:
    write_text(path, table.rename(columns=as_text).to_csv(index=index, lineterminator="\n"))


def write_results(run: Run, folder: Path, keep_log: bool = False) -> None:
    """run.json goes last, so a folder that it calls finished is complete."""
    clear(folder, keep=FILES if keep_log else ())
    if not keep_log:
        write_info(folder, run.info | {"status": "running"})
    write_text(folder / STUDY, text.dump(run.study))
    write_table(folder / "solutions.csv", run.solutions, index=True)
    if len(run.convergence):
        write_table(folder / CONVERGENCE, run.convergence, index=False)
    notes = " ".join(note["text"] for note in run.info["notes"] if note["kind"] == "synthetic")
    attributes = {
        "title": run.info["title"],
        "source": f"Forebay {run.info['versions']['forebay']}",
        "comment": notes,
    }
    axis = netcdf.time_axis(run._starts, run._ends)
    netcdf.write(folder / "series.nc", axis | _series(run), attributes)
    shown = {"solution": Array(("solution",), np.array(run.info["representatives"]), {})}
    details = {name: Array(("solution", "time"), values, {}) for name, values in run._details.items()}
    netcdf.write(folder / "details.nc", axis | shown | details, attributes)
    if run._schedules:
        netcdf.write(folder / "solutions.nc", axis | _solutions(run), attributes)
    run.report(folder / "report.html")
    write_info(folder, run.info)
    run.folder = folder


def _series(run: Run) -> dict[str, Array]:
    arrays = {}
    for name, values in run._signals.items():
        about = run.info["signals"][name]
        when = {"comment": "at the end of the step"} if about["at_end"] else {"cell_methods": "time: mean"}
        arrays[name] = Array(("time",), values, {"units": about["unit"] or "1", **when})
    return arrays


def _solutions(run: Run) -> dict[str, Array]:
    """Every variable, so that the file is enough for `--solutions`."""
    unit = {variable["name"]: variable["unit"] or "1" for variable in run.info["variables"]}
    arrays = {"solution": Array(("solution",), run.solutions.index.to_numpy(), {})}
    for column in run.solutions:
        if (name := column if column in unit else column.rpartition("[")[0]) in unit:
            arrays[column] = Array(("solution",), run.solutions[column].to_numpy(), {"units": unit[name]})
    return arrays | {name: Array(("solution", "time"), v, {"units": unit[name]}) for name, v in run._schedules.items()}


def read_info(folder: Path) -> dict[str, Any]:
    try:
        info = json.loads((folder / INFO).read_text(encoding="utf-8-sig"))
        written = int(info["format"])
    except OSError:
        raise InputError(f"{folder} has no {INFO}. Give the folder that simulate or optimize wrote.") from None
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        raise InputError(f"{folder / INFO} is damaged. Copy it again, or repeat the run.") from None
    if written != RUN_FORMAT:
        raise InputError(
            f"{folder} is a run in format {written}, and this Forebay reads {RUN_FORMAT}. Upgrade Forebay."
        )
    return info


@contextlib.contextmanager
def intact(folder: Path | None) -> Iterator[None]:
    """Files that were edited or cut short fail in many ways. Say the one thing that helps."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"The run in {folder} is incomplete or was edited ({type(error).__name__}: {error}). "
            "Copy it again, or repeat the run."
        ) from error


def _read_exactly(path: Path) -> pd.DataFrame:
    """pandas 2 can misread a number's last bit, and pandas 3 deprecates the option that prevents it."""
    table = pd.read_csv(path)
    return table.assign(**pd.read_csv(path, dtype=str)[table.select_dtypes(float).columns].astype(float))


def open_run(folder: PathLike) -> Run:
    """Read a run folder. It needs neither the study's data nor its plugins."""
    path = Path(folder)
    info = read_info(path)
    if info.get("status") == "running":
        raise InputError(f"The run in {path} has not finished. Wait for it, or go on with `forebay optimize --resume`.")
    with intact(path):
        series, details = netcdf.read(path / "series.nc"), netcdf.read(path / "details.nc")
        scheduled = [variable["name"] for variable in info["variables"] if variable["per"] == "step"]
        schedules = netcdf.read(path / "solutions.nc") if scheduled else {}
        table = _read_exactly(path / "solutions.csv").set_index("solution")
        table = table.rename(columns=lambda name: name[1:] if as_text(name[1:]) == name else name)
        run = Run(
            info,
            text.parse((path / STUDY).read_text(encoding="utf-8"), STUDY)[0],
            table,
            _read_exactly(path / CONVERGENCE) if info["kind"] == "optimize" else pd.DataFrame(),
            *netcdf.read_time_axis(series),
            {name: series[name].values for name in info["signals"]},
            {name: array.values for name, array in details.items() if array.dimensions == ("solution", "time")},
            {name: schedules[name].values for name in scheduled},
            path,
        )
        _ = run.objectives, run.feasible
        return run
