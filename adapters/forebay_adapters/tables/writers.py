"""Results as CSV and as a workbook."""

import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters import results

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # Excel's


def iso(times: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(times, "D" if (times == times.astype("M8[D]")).all() else "s")


class Csv(fb.Adapter):
    """Writes `time` and a column for each signal, headed like `upper.level [m]`. Such files are read by `table`."""

    writes_in: ClassVar[tuple[str, ...]] = ("si", "study")

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        frame = results.series_frame(run, signals)
        frame.columns = [fb.as_text(results.heading(name, results.unit_of(run, name))) for name in frame]
        return _write_csv(frame, path)

    def write_input(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        return _write_csv(results.series_frame(run, signals), path)


def _write_csv(frame: pd.DataFrame, path: Path) -> list[Path]:
    target = path / "series.csv" if path.is_dir() else path
    with fb.whole_file(target) as draft:
        frame.set_axis(iso(frame.index.to_numpy())).to_csv(draft, index_label="time", lineterminator="\n")
    return [target]


class Excel(fb.Adapter):
    """Writes a workbook with the sheets summary, solutions and series. Such files are read by `table`."""

    writes_in: ClassVar[tuple[str, ...]] = ("study", "si")

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        import xlsxwriter

        path = path if path.suffix or path.is_dir() else path.with_suffix(".xlsx")
        frame = results.series_frame(run, signals)
        if (
            max(len(frame), len(run.solutions)) >= MOST_ROWS
            or max(frame.shape[1], run.solutions.shape[1]) >= MOST_COLUMNS
        ):
            raise fb.InputError(
                f"A sheet holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, and this run needs more. "
                "Use --select, or --to csv."
            )
        as_written = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        with xlsxwriter.Workbook(buffer := io.BytesIO(), as_written) as book:
            units = {item["name"]: item["unit"] for item in (*run.info["variables"], *run.info["figures"])}
            table = run.solutions.reset_index()
            names = [(name, units.get(name, units.get(name.rpartition("[")[0]))) for name in table]
            headings = [results.heading(name, unit) if unit else name for name, unit in names]
            _sheet(book, "summary", _summary(run), header=False)
            _sheet(book, "solutions", [headings, *table.astype(object).to_numpy().tolist()])
            starts = frame.index.to_numpy().astype("M8[s]")
            times = (
                starts.tolist() if starts[0] >= np.datetime64("1900-03-01") else iso(starts).tolist()
            )  # Excel's epoch
            headings = ["time", *(results.heading(name, results.unit_of(run, name)) for name in frame)]
            _sheet(
                book,
                "series",
                [headings, *([time, *row] for time, row in zip(times, frame.to_numpy().tolist()))],
            )
        target = path / "results.xlsx" if path.is_dir() else path
        with fb.whole_file(target) as draft:
            draft.write_bytes(buffer.getvalue())
        return [target]


def _summary(run: fb.Run) -> list[list[Any]]:
    info, chosen = run.info, run.chosen
    rows: list[list[Any]] = [[info["title"]], ["chosen solution", str(info["chosen"]), info["chosen_as"]]]
    baseline = info.get("baseline") or {"figures": {}, "variables": {}}
    beside = "baseline" if baseline["figures"] else None
    rows += [
        ["feasible", "yes" if run.feasible else "NO"],
        [],
        ["figure", "value", "unit", "goal", "at least", "at most", beside],
    ]
    for f in info["figures"]:
        name = f["name"]
        rows.append(
            [name, chosen[name], f["unit"], f["goal"], f["at_least"], f["at_most"], baseline["figures"].get(name)]
        )
    rows += [[], ["variable", "value", "unit", "description", beside]]
    for variable in info["variables"]:
        name = variable["name"]
        columns = [f"{name}[{i + 1}]" for i in range(variable["size"])] if variable["per"] else [name]
        if variable["per"] == "step":
            rows.append([name, "a schedule, in solutions.nc", variable["unit"], variable["description"]])
        else:
            own = baseline["variables"].get(name, [None] * len(columns))
            rows += [[c, chosen[c], variable["unit"], variable["description"], was] for c, was in zip(columns, own)]
    return [*rows, [], *([note["kind"], note["text"]] for note in info["notes"])]


def _sheet(book: Any, name: str, rows: Iterable[Sequence[Any]], header: bool = True) -> None:
    sheet, bold = (
        book.add_worksheet(name),
        book.add_format({"bold": True, "text_wrap": header, "valign": "top"}),
    )
    date = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})
    sheet.set_column(0, MOST_COLUMNS - 1, 18 if header else 26)
    sheet.freeze_panes(int(header), int(header))
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, str):  # `write` would turn {=A1} into a formula
                sheet.write_string(i, j, cell, bold if i == 0 else None)
            elif hasattr(cell, "year"):
                sheet.write_datetime(i, j, cell, date)
            elif cell is not None and math.isfinite(cell):
                sheet.write(i, j, cell)
