"""WEAP's ReadFromFile format: directives, comments, and rows of time and values."""

import functools
import re

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables import dates
from forebay_adapters.tables.axis import role_of
from forebay_adapters.tables.headers import common_unit, split_unit
from forebay_adapters.tables.numbers import Numbers, looks_numeric
from forebay_adapters.tables.sheet import Sheet, clean, is_blank
from forebay_adapters.tables.text import split, text_sheet
from forebay_adapters.weap.options import WeapOptions

DIRECTIVE = re.compile(r'^[ \t"]*\$(ListSeparator|DecimalSymbol|DateFormat|Units?|Columns)[ \t]*=(.*)$', re.I | re.M)
COMMENT = re.compile(r'^[ \t"]*[#;](?![; \t]*$|;*[-\d]+[,.;]).*$', re.M)
_STEP_NAMES = ("timestep", "ts", "step", "week", "")


def _directives(text: str) -> dict[str, str]:
    found = {}
    for match in DIRECTIVE.finditer(text):
        name, value = match[1].lower(), match[2].strip(" ")
        if match[0].lstrip().startswith('"'):  # wrapped whole, and perhaps padded by a spreadsheet
            value = re.sub(r'(?<!")"([,;\t])"(?!")', r"\1", value)  # or split into cells, each in quotes
            value = re.sub(r'"[,;\t ]*$', "", value).replace('""', '"')
        if name in ("listseparator", "decimalsymbol"):
            value = value.strip('" ')[:1]
        found[name] = value if name in ("columns", "listseparator", "decimalsymbol") else value.strip('",; \t')
    return found


def read_from_file(text: str, options: WeapOptions, notes: list[str]) -> Catalogue:
    said = _directives(text)
    if said.get("decimalsymbol", ".") not in (".", ",") or not re.fullmatch(r'[^\w"]?', said.get("listseparator", "")):
        raise fb.InputError(
            "$DecimalSymbol must be a point or a comma, and $ListSeparator a punctuation mark. Correct them."
        )
    order = re.sub("[^dmy]", "", said.get("dateformat", "").lower())[:1]
    guesses = {"decimal": said.get("decimalsymbol"), "day_first": {"d": True, "m": False}.get(order)}
    options = options.model_copy(update={key: value for key, value in guesses.items() if getattr(options, key) is None})
    rows_only = COMMENT.sub("", DIRECTIVE.sub("", text))
    separator = said.get("listseparator")
    sheet = text_sheet(rows_only, options, separator if separator and separator in rows_only else None)
    sheet.notes += notes
    filled = [i for i, row in enumerate(sheet.cells[:400]) if not all(map(is_blank, row))]
    names = [clean(name) for name in split([said["columns"]], sheet.separator)[0][0]] if said.get("columns") else []
    if len(names) == 1 and sheet.separator != ",":
        names = [clean(name) for name in split([said["columns"]], ",")[0][0]]
    while (
        filled
        and not (looks_numeric(top := sheet.cells[filled[0], 0]) or dates.written(top))
        and not re.match(r"\s*\d", top)
    ):
        header = [clean(cell) for cell in sheet.cells[filled.pop(0)]]
        names = names if said.get("columns") else header
    if not filled:
        raise fb.InputError("There are no rows of data. Export the file again.")
    columns, lines = sheet.columns(filled[0])
    blank = [
        np.isnan(cells) if cells.dtype == float else np.strings.strip(cells.astype(str)) == "" for cells in columns
    ]
    rows = ~np.all(blank, axis=0) & (lines <= (options.last_row or lines[-1]))
    columns, lines, names, empty = [cells[rows] for cells in columns], lines[rows], _trimmed(names), []
    while len(columns) > max(len(names), 1) and blank[len(columns) - 1].all():
        empty.append(columns.pop())
    if not len(lines):
        raise fb.InputError("There are no rows of data. Check `last_row`.")
    _check_rows(sheet, lines)
    numbers = Numbers(sheet, columns, options.decimal_sign, options.missing)
    times, taken = _times(sheet, columns, lines, names, numbers, options)
    if len(wrong := np.flatnonzero(np.isnat(times))):
        shown = ", ".join(clean(cells[wrong[0]]) for cells in columns[:taken])
        raise sheet.problem(
            f"'{shown:.40}' is not a time. Correct it, or set `steps_per_year` or `day_first`.",
            lines[wrong[0]],
        )
    if said.get("columns") and names and not role_of(names[0]) and taken + len(names) <= len(columns) + len(empty):
        columns += empty[: max(taken + len(names) - len(columns), 0)]  # they have names, so they are no padding
    count = len(columns) - taken
    if not count:
        raise fb.InputError("The rows have a time and no values. Check $ListSeparator.")
    if names and len(names) not in (count, len(columns)) and not (role_of(names[0]) and len(names) == count + 1):
        raise fb.InputError(f"$Columns names {len(names)} columns, and the rows have {count} of values. Correct it.")
    unit = said.get("unit", said.get("units", ""))
    if not unit and (unit := common_unit([line.strip('"#;, \t') for line in COMMENT.findall(text)[:8]], "")):
        sheet.notes.append(f"the unit, {unit}, is taken from a comment.")

    def series(j: int, name: str, own_unit: str) -> fb.Series:
        values = numbers.read(columns[taken + j], name, lines)
        return fb.Series(times, values, own_unit or unit, lines=lines, notes=tuple(sheet.notes))

    catalogue, written = Catalogue(), names[-count:] or [""] * count
    headings = [split_unit(name) for name in written]
    for j, name in enumerate(distinct([name or f"column {j + 1}" for j, (name, _) in enumerate(headings)])):
        catalogue.add(name, functools.partial(series, j, name, headings[j][1]), written[j], f"(unnamed column {j + 1})")
    return catalogue


def _trimmed(names: list[str]) -> list[str]:
    return names[: max((i + 1 for i, name in enumerate(names) if name), default=0)]


def _check_rows(sheet: Sheet, lines: np.ndarray) -> None:
    assert sheet.fields is not None
    counts = sheet.fields[np.isin(sheet.lines, lines)]
    usual = int(np.bincount(counts).argmax())
    if (
        sheet.bulk is None
        and sheet.cut_short
        and lines[-1] == sheet.lines[-1]
        and counts[-1] < counts[:-1].min(initial=usual)
    ):
        raise sheet.problem("The file ends in the middle of a row. Export or copy it again.", lines[-1])
    for line, row in zip(lines, sheet.cells[np.isin(sheet.lines, lines)]):
        if not all(map(is_blank, row[usual:])) and (counts > usual).mean() < 0.1:
            raise sheet.problem(
                f"This row has more than the {usual} cells of the others. Look for a stray separator.", line
            )


def _times(
    sheet: Sheet,
    columns: list[np.ndarray],
    lines: np.ndarray,
    names: list[str],
    numbers: Numbers,
    options: WeapOptions,
) -> tuple[np.ndarray, int]:
    """The time of each row, and how many columns it took."""
    if not looks_numeric(columns[0][0]):
        return dates.read_dates(columns[0], options, sheet.notes.append), 1
    year = numbers.read(columns[0], "year", lines)
    named = len(names) == len(columns) > 2 and (
        fb.fold(names[1]) in _STEP_NAMES or role_of(names[1]) in ("month", "day")
    )
    stepped = len(columns) > 2 and (named or len(set(year)) < len(year) or len(names) == len(columns) - 2 > 0)
    if options.steps_per_year == 1 or not (stepped or (options.steps_per_year and len(columns) > 2)):
        return year_starts(year, options), 1
    step = numbers.read(columns[1], "timestep", lines)
    if len(columns) > 3 and len(set(zip(year, step))) < len(year) / 2:
        return dates.assemble(year, step, numbers.read(columns[2], "day", lines)), 3
    highest = np.nanmax(step, initial=1)
    count = options.steps_per_year or next((n for n in (12, 52, 365, 366) if highest <= n), 366)
    whole_years = [step[year == each] for each in np.unique(year)[1:-1]]
    if not options.steps_per_year and whole_years and highest not in (count, count - 1):
        raise sheet.problem(
            f"The timesteps run to {highest:g}, which is no calendar that Forebay knows. Set `steps_per_year`."
        )
    step = np.where((step >= 1) & (step <= count), step, np.nan)
    if options.timestep_counts_from == "water_year" and options.water_year_start > 1:
        before = (np.datetime64(f"2001-{options.water_year_start:02}-01") - np.datetime64("2001-01-01")).astype(int)
        length = min(count, 365)
        turned, step = np.divmod(step - 1 + round(before * length / 365), length)
        year, step, count = year - 1 + turned, step + 1, length
    if count <= 12:
        return dates.assemble(year, (step - 1) * (12 // count) + 1), 2
    if count == 366:
        return dates.seconds_later(dates.assemble(year), (step - 1) * 86400), 2
    # Weeks and days fall on the same dates every year, as there is no 29 February.
    common = dates.seconds_later(np.datetime64("2001-01-01", "s"), (step - 1) * (7 if count == 52 else 1) * 86400)
    months = common.astype("M8[M]")
    day = np.where(np.isnat(common), np.nan, (common.astype("M8[D]") - months).astype(int) + 1)
    return dates.assemble(year, months.astype(int) % 12 + 1, day), 2


def year_starts(year: np.ndarray, options: WeapOptions) -> np.ndarray:
    return dates.assemble(year - (options.water_year_start > 1), options.water_year_start)
