"""The commands on files and run folders."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forebay.api.preview import Preview
from forebay.api.run import open_run, record_of
from forebay.cli import summary
from forebay.cli.studies import parse_settings
from forebay.errors import InputError
from forebay.files import as_text
from forebay.report import words
from forebay.runs.display import AS_COMPUTED, Display
from forebay.runs.folder import intact
from forebay.runs.guide import monthly_levels
from forebay.timeline import stamp

MOST_SHOWN = 60
_SAMPLING = {"means": "step means", "instants": "instants", "ends": "step ends"}


def read(
    files: list[str],
    sheet: str | None,
    select: list[str],
    settings: list[str] | None,
    as_csv: bool,
    plugins: list[Path],
) -> None:
    options = parse_settings(settings) | ({} if sheet is None else {"sheet": sheet})
    preview = Preview(files, options, plugins)
    if as_csv:
        frame = preview.frame(select)
        for note in frame.attrs["notes"]:
            print(f"Note: {note}", file=sys.stderr)
        _print_csv(frame.set_axis(pd.Index(_iso(frame.index.to_numpy()), name=frame.index.name)))
        return
    out = summary.console()
    notes: dict[str, None] = {}
    table = summary.table(
        "series", "unit", "from", "to", "values are", "count", "missing", "min", "mean", "max", numbers_from=5
    )
    names, faults = select or preview.names, []
    for name in names[:MOST_SHOWN]:
        try:
            found, series = preview.series(name)
        except InputError as error:
            faults.append(str(error))
            continue
        notes |= dict.fromkeys(series.notes)
        present = series.values[~np.isnan(series.values)]
        statistics = [words.number(f(present)) if len(present) else "" for f in (np.min, np.mean, np.max)]
        ends = [_when(f(series.times)) if len(series.times) else "" for f in (np.min, np.max)]
        counts = [f"{len(series.values):,}", f"{len(series.values) - len(present):,}"]
        table.add_row(
            found,
            series.unit or "?",
            *ends,
            "undated" if series.times.dtype.kind == "i" else _SAMPLING[series.sampling],
            *counts,
            *statistics,
        )
    out.print(f"{preview.label}: {len(preview.names):,} series, read as `type: {preview.format}`.\n", soft_wrap=True)
    out.print(table)
    if len(names) > MOST_SHOWN:
        out.print(
            f"... and {len(names) - MOST_SHOWN:,} more, such as {names[-1]}. Show any with --select.",
            soft_wrap=True,
        )
    for note in notes:
        out.print(f"Note: {note}", soft_wrap=True)
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _when(time: Any) -> str:
    if time.dtype.kind == "i":  # a table without dates
        return ""
    return stamp(time) if time.dtype.kind == "M" else f"{time / np.timedelta64(1, 'm'):.12g} min"


def _iso(times: np.ndarray) -> Any:
    """Dates, with the time of day only if any has one. Time with no date is an ISO duration in minutes."""
    if times.dtype.kind == "i":
        return times + 1
    if times.dtype.kind == "m":
        return [f"PT{minutes:.15g}M" for minutes in times / np.timedelta64(1, "m")]
    return np.datetime_as_string(times, "D" if (times == times.astype("M8[D]")).all() else "s")


def _print_csv(frame: pd.DataFrame) -> None:
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # it is going into a file, where no name may be lost
    frame.rename(columns=as_text).to_csv(sys.stdout, lineterminator="\n")


def export(
    folder: Path,
    to: str,
    path: Path,
    select: list[str],
    settings: list[str] | None,
    units: str | None,
    plugins: list[Path],
) -> None:
    run = open_run(folder)
    options: dict[str, Any] = {"select": select, "plugins": plugins, "in_units": units} | parse_settings(settings)
    for written in run.export(to, path, **options):
        print(f"Wrote {written}")
    for note in record_of(run).info.notes:
        if note.kind == "synthetic":
            print(summary.note_line(note))


def report(folder: Path) -> None:
    run = open_run(folder)
    with intact(folder):
        print(f"Wrote {run.report(folder / 'report.html')}")


def curves(folders: list[Path], units: str | None) -> None:
    if units not in (None, "study", "si"):
        raise InputError(f"There are no units '{units}'. Use study or si.")
    runs = [record_of(open_run(folder)) for folder in folders]
    for line in {summary.note_line(n) for run in runs for n in run.info.notes if n.kind == "synthetic"}:
        print(line, file=sys.stderr)
    _print_csv(monthly_levels(runs, AS_COMPUTED if units == "si" else Display(runs[0].info.units)))
