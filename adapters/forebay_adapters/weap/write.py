"""A run as a ReadFromFile CSV, and its variables as expressions to paste."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters import results
from forebay_adapters.weap.expressions import monthly_values

_UNITS = {"m3/s": "CMS", "m3": "Cubic Meter", "m": "Meter", "g/m3": "mg/l", "degC": "C"}
DAY = np.timedelta64(86400, "s")


def write(run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
    table = path if path.suffix.lower() == ".csv" else path / "series.csv"
    frame = results.series_frame(run, signals)
    units = {name: results.unit_of(run, name) for name in frame}
    at_end = [name for name in frame if results.is_at_end(run, name)]
    for variable in run.info["variables"]:
        if variable["per"] == "step":
            frame[variable["name"]] = run.schedules[variable["name"]].sel(solution=run.info["chosen"]).values
            units[variable["name"]] = variable["unit"]
    time_names, frame = _on_weap_steps(frame, results.step_ends(run), at_end)
    names = [fb.as_text(re.sub(r'["\[\]\s]+', " ", name)) for name in frame]
    quoted = [
        f'"{name}[{_UNITS.get(unit, unit)}]"' if unit else f'"{name}"' for name, unit in zip(names, units.values())
    ]
    lines = [f"# {text}" for text in [f"Written by Forebay: {_one_line(run.info['title'])}", *results.caveats(run)]]
    lines += [
        '"$ListSeparator = ,"',
        '"$DecimalSymbol = ."',
        *['$DateFormat = "yyyy-mm-dd"'] * (time_names == "Date"),
    ]
    lines.append(f"$Columns = {time_names}, {', '.join(quoted)}")
    lines += [
        ", ".join([time, *(f"{value:.12g}" for value in row)]) for time, row in zip(frame.index, frame.to_numpy())
    ]
    written = [results.write_text(table, lines)]
    if run.info["variables"]:
        beside = table.with_name(f"{table.stem}_expressions.txt" if table is path else "expressions.txt")
        written.append(results.write_text(beside, _expressions(run, table.name, list(frame))))
    return written


def _one_line(text: str) -> str:
    """A comment that a spreadsheet cannot split into a cell with a formula."""
    return re.sub(r"(?<=[,;])\s*(?=[=+\-@\"])", " '", " ".join(text.split()))


def _on_weap_steps(frame: pd.DataFrame, ends: np.ndarray, at_end: list[str]) -> tuple[str, pd.DataFrame]:
    """Months and 52-week years keep their steps. Anything else becomes days, the shortest that WEAP has."""
    starts = pd.DatetimeIndex(frame.index)
    first = starts.to_numpy().astype("M8[s]")
    if (first == first.astype("M8[M]")).all() and (ends == first.astype("M8[M]") + np.timedelta64(1, "M")).all():
        return "Year, Timestep", frame.set_axis([f"{time.year}, {time.month}" for time in starts])
    week, odd = np.divmod(starts.day_of_year.to_numpy() - 1 - (starts.is_leap_year & (starts.month > 2)), 7)
    if not odd.any() and (ends - first >= 7 * DAY).all() and (ends - first <= 8 * DAY).all() and week.max() < 52:
        return "Year, Timestep", frame.set_axis([f"{year}, {n + 1}" for year, n in zip(starts.year, week)])
    days = np.arange(first[0].astype("M8[D]").astype("M8[s]"), ends[-1], np.timedelta64(1, "D"))
    cuts = np.union1d(first, days[days > first[0]])
    pieces = frame.iloc[np.searchsorted(first, cuts, side="right") - 1].set_axis(cuts.astype("M8[D]").astype(str))
    seconds = pd.Series(np.diff(np.append(cuts, ends[-1])).astype(float), pieces.index)
    daily = pieces.mul(seconds.to_numpy(), axis=0).groupby(level=0).sum().div(seconds.groupby(level=0).sum(), axis=0)
    daily[at_end] = pieces[at_end].groupby(level=0).last()
    return "Date", daily


def _expressions(run: fb.Run, table: str, columns: list[str]) -> list[str]:
    lines = [
        f"; {_one_line(run.info['title'])}: solution {run.info['chosen']}",
        *(f"; {text}" for text in results.caveats(run)),
    ]
    lines.append("; Paste each expression into WEAP's Data view, with its unit and scale set to match.")
    for variable in run.info["variables"]:
        name = variable["name"]
        if variable["per"] == "item":  # WEAP has no expression for a list
            items = [value for key, value in run.chosen.items() if str(key).rpartition("[")[0] == name]
            expression = f"; A list, to enter one by one: {' '.join(f'{value:.10g}' for value in items)}"
        elif variable["per"] == "step":
            expression = f"ReadFromFile({table}, {columns.index(name) + 1})"
        elif variable["per"] == "month":
            expression = monthly_values([run.chosen[f"{name}[{month}]"] for month in range(1, 13)])
        else:
            expression = f"{run.chosen[name]:.10g}"
        lines += [
            "",
            _one_line(f"; {results.heading(name, variable['unit'])} {variable['description']}"),
            expression,
        ]
    return lines
