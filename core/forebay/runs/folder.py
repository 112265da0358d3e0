"""Run folders. Nothing in one is code, and a run appears whole or not at all."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from forebay.errors import InputError
from forebay.files import as_text, write_text
from forebay.runs import netcdf
from forebay.runs.info import RunInfo, SignalInfo
from forebay.runs.netcdf import Array
from forebay.runs.ownership import CONVERGENCE, FILES, INFO, MEMBERS, STUDY, check_format, logs_of
from forebay.runs.record import ProfileTrace, Record, Traces
from forebay.runs.replacing import NEW, replace_run, settle
from forebay.study import text

_BASELINE = "baseline::"


def write_table(path: Path, table: pd.DataFrame, index: bool) -> None:
    write_text(path, _csv(table.rename(columns=as_text), index))


def _csv(table: pd.DataFrame, index: bool) -> str:
    """Rows of numbers need no quoting, and pandas takes more than twice as long to write the same text."""
    columns = [*[table.index] * index, *(column for _, column in table.items())]
    if len(columns) < 2 or any(column.dtype not in (float, int, bool) for column in columns):
        return table.to_csv(index=index, lineterminator="\n")
    rows = zip(*(map(repr, column.tolist()) for column in columns))
    body = "\n".join([*map(",".join, rows), ""]).replace("nan", "")
    return table.head(0).to_csv(index=index, lineterminator="\n") + body


def write_results(run: Record, report: str, folder: Path, with_log: bool = False) -> RunInfo:
    """Write a run aside, and then put it in the place of whatever run the claimed folder holds. Gives its run.json."""
    _write_files(run, folder / NEW)
    write_text(folder / NEW / "report.html", report)
    logs = logs_of(run.study) if with_log else []
    names = [name for name in FILES if (folder / NEW / name).exists() or name in (INFO, *logs)]
    replace_run(folder, info := run.info.but(files=names))
    return info


def _write_files(run: Record, folder: Path) -> None:
    write_text(folder / STUDY, text.dump(run.study))
    write_table(folder / "solutions.csv", run.solutions, index=True)
    if len(run.convergence) or run.info.kind == "optimize":
        write_table(folder / CONVERGENCE, run.convergence, index=False)
    if len(run.members):
        texts = [each.key for each in run.info.vary if isinstance(each.values[0], str)]
        write_table(
            folder / MEMBERS, run.members.assign(**{k: run.members[k].map(as_text) for k in texts}), index=False
        )
    notes = " ".join(note.text for note in run.info.notes if note.kind == "synthetic")
    attributes = {
        "title": run.info.title,
        "source": f"Forebay {run.info.versions['forebay']}",
        "comment": notes,
    }
    axis = netcdf.time_axis(run.traces.starts, run.traces.ends)
    axes = axis | netcdf.end_axis(axis)
    series = {name: _signal(values, run.info.signals[name]) for name, values in run.traces.signals.items()}
    netcdf.write(folder / "series.nc", axes | series, attributes)
    netcdf.write(folder / "details.nc", axes | _details(run) | _profiles(run), attributes)
    if run.traces.schedules:
        netcdf.write(folder / "solutions.nc", axis | _solutions(run), attributes)


def _signal(values: np.ndarray, about: SignalInfo, *outer: str) -> Array:
    """A state is a point at its step's end, on an axis of those ends. Anything else is a mean over the step."""
    attributes = {"units": about.unit or "1"}
    if not about.at_end:
        return Array((*outer, "time"), values, attributes | {"cell_methods": "time: mean"})
    when = {"cell_methods": f"{netcdf.ENDS}: point", "comment": "at the end of the step"}
    return Array((*outer, netcdf.ENDS), values, attributes | when)


def _details(run: Record) -> dict[str, Array]:
    about = dict(run.info.signals)
    for pair in run.info.comparisons:  # what is drawn against a state is at the same times
        shared = SignalInfo(unit=pair.unit, plot="", at_end=pair.signal in about and about[pair.signal].at_end)
        about |= dict.fromkeys(filter(None, (pair.of, pair.reference, pair.above)), shared)
    arrays = {"solution": Array(("solution",), np.array(run.info.representatives), {})}
    arrays |= {name: _signal(values, about[name], "solution") for name, values in run.traces.details.items()}
    arrays |= {_BASELINE + name: _signal(values, about[name]) for name, values in run.traces.baseline.items()}
    if len(run.baseline_members):
        scores = run.baseline_members.iloc[:, 1 + len(run.info.vary) :]
        comment = {"comment": f"The study's own values, with the rows and the last columns of {MEMBERS}"}
        arrays[_BASELINE] = Array(("case", "score"), scores.to_numpy(float), comment)
    return arrays


def _profiles(run: Record) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for i, (about, profile) in enumerate(zip(run.info.profiles, run.traces.profiles)):
        step, layer, level, row = (f"profile{i}_{axis}" for axis in ("step", "layer", "level", "observation"))
        arrays |= {
            f"{about.name}:steps": Array((step,), profile.steps, {"comment": "places on time_end, from 0"}),
            f"{about.name}:values": Array(("solution", layer, step), profile.values, {"units": about.unit or "1"}),
            f"{about.name}:depths": Array(("solution", layer, step), profile.depths, {"units": "m"}),
            f"{about.name}:levels": Array(("solution", level, step), profile.levels, {"units": "m"}),
        }
        if len(profile.observed):
            columns = {"comment": "step, depth in m and value"}
            arrays[f"{about.name}:observed"] = Array((row, "step_depth_value"), profile.observed, columns)
    return arrays


def _read_profile(name: str, details: dict[str, Array]) -> ProfileTrace:
    steps, values, depths, levels = (details[f"{name}:{part}"].values for part in ProfileTrace._fields[:4])
    observed = details.get(f"{name}:observed")
    return ProfileTrace(steps, values, depths, levels, np.empty((0, 3)) if observed is None else observed.values)


def _solutions(run: Record) -> dict[str, Array]:
    """Every variable, so that the file is enough for `--solutions`."""
    unit = {variable.name: variable.unit or "1" for variable in run.info.variables}
    arrays = {"solution": Array(("solution",), run.solutions.index.to_numpy(), {})}
    for column in run.solutions:
        if (name := column if column in unit else column.rpartition("[")[0]) in unit:
            arrays[column] = Array(("solution",), run.solutions[column].to_numpy(), {"units": unit[name]})
    return arrays | {
        name: Array(("solution", "time"), v, {"units": unit[name]}) for name, v in run.traces.schedules.items()
    }


def read_info(folder: Path) -> RunInfo:
    settle(folder)
    try:
        info = json.loads((folder / INFO).read_text(encoding="utf-8-sig"))
        written = int(info["format"])
    except OSError:
        raise InputError(f"{folder} has no {INFO}. Give the folder that simulate or optimize wrote.") from None
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        raise InputError(
            f"{folder / INFO} is damaged, or is not Forebay's. Copy it again, or repeat the run in another folder."
        ) from None
    check_format(folder, written)
    with intact(folder):
        return RunInfo.model_validate(info)


@contextlib.contextmanager
def intact(folder: Path | None) -> Iterator[None]:
    """Files that were edited or cut short fail in many ways. Say the one thing that helps."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"The run in {folder} is incomplete or was edited ({type(error).__name__}: {str(error)[:200]}). "
            "Copy it again, or repeat the run."
        ) from error


def _read_exactly(path: Path) -> pd.DataFrame:
    """pandas 2 can misread a number's last bit, and pandas 3 deprecates the option that prevents it."""
    table = pd.read_csv(path)
    if not isinstance(table.index, pd.RangeIndex):  # pandas takes cells without a heading for an index
        raise ValueError(f"{path.name} has a row that is longer than its header")
    return table.assign(**pd.read_csv(path, dtype=str)[table.select_dtypes(float).columns].astype(float))


def _as_written(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell


def _read_members(path: Path, info: RunInfo, details: dict[str, Array]) -> list[pd.DataFrame]:
    """The solutions' table and the baseline's, as far as the run has them."""
    if MEMBERS not in (info.files or ()):
        return []
    table = _read_exactly(path / MEMBERS).rename(columns=_as_written)
    numbers = table.drop(columns=[each.key for each in info.vary])
    kinds = "".join(dtype.kind for dtype in numbers.dtypes)
    if not re.fullmatch("ii[if]*b", kinds) or (table.groupby("solution").size() % info.members).any():
        raise ValueError(f"{MEMBERS} lacks a row or a number")
    if texts := [each.key for each in info.vary if isinstance(each.values[0], str)]:
        cells = pd.read_csv(path / MEMBERS, dtype=str, keep_default_na=False, usecols=texts)
        table = table.assign(**{key: cells[key].map(_as_written) for key in texts})
    if _BASELINE not in details:
        return [table]
    scores = pd.DataFrame(details[_BASELINE].values, columns=table.columns[2 + len(info.vary) :])
    cases = table.iloc[: len(scores), 1 : 2 + len(info.vary)]
    return [table, pd.concat([cases, scores.astype({"feasible": bool})], axis=1)]


def read_record(path: Path) -> Record:
    info = read_info(path)
    if info.status == "running" or "chosen" not in info.model_fields_set:
        raise InputError(f"The run in {path} has not finished. Wait for it, or go on with `forebay optimize --resume`.")
    with intact(path):
        series, details = netcdf.read(path / "series.nc"), netcdf.read(path / "details.nc")
        scheduled = [variable.name for variable in info.variables if variable.per == "step"]
        schedules = netcdf.read(path / "solutions.nc") if scheduled else {}
        table = _read_exactly(path / "solutions.csv").set_index("solution")
        table = table.rename(columns=_as_written)
        traces = Traces(
            *netcdf.read_time_axis(series),
            {name: series[name].values for name in info.signals},
            {name: array.values for name, array in details.items() if array.dimensions[:-1] == ("solution",)},
            {name: schedules[name].values for name in scheduled},
            tuple(_read_profile(profile.name, details) for profile in info.profiles),
            {name: details[_BASELINE + name].values for name in details if _BASELINE + name in details},
        )
        study = text.parse((path / STUDY).read_text(encoding="utf-8"), STUDY)[0]
        convergence = _read_exactly(path / CONVERGENCE) if info.kind == "optimize" else pd.DataFrame()
        run = Record(info, study, table, convergence, traces, *_read_members(path, info, details))
        _ = [float(run.chosen[figure.name]) for figure in info.figures], run.feasible
        return run
