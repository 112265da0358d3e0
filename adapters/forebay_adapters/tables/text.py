"""Delimited and space-separated text, as a sheet."""

import csv
import functools
import io
import re
from pathlib import Path

import numpy as np

import forebay as fb
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.sheet import HEAD, MOST_CELLS, Sheet

MOST_BYTES = 1_000_000_000
BULK_FROM = 20_000  # lines; a longer file goes through pandas's parser
_SPACE = " "
_WORD = re.compile(r'"[^"]*"|(?:[^\s(\[]|\([^()\n]*\)|\[[^\[\]\n]*\]|[(\[])+')
_PLAIN = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*|")


def read_text(path: Path, options: TableOptions) -> tuple[str, list[str]]:
    """The text, and a note if its encoding was a guess."""
    text, encoding = fb.decode(fb.read_bytes(path, MOST_BYTES), options.encoding)
    guessed = encoding == "cp1252" and not options.encoding
    return text, ["it is not UTF-8, so it was read as Windows-1252. If names look wrong, set `encoding`."] * guessed


def split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Rows of cells, and the line that each starts on."""
    if separator == _SPACE:
        return [_words(line) for line in lines], list(range(1, len(lines) + 1))
    # A quote in a comment must not swallow the lines below it.
    tame = (line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line for line in lines)
    reader = csv.reader((line + "\n" for line in tame), delimiter=separator, skipinitialspace=True)
    rows, numbers = [], [1]
    try:
        for row in reader:
            if reader.line_num - numbers[-1] > 10 or (
                reader.line_num == len(lines) > numbers[-1] and row[-1].endswith("\n")
            ):
                raise csv.Error("a quote is opened and not closed")
            rows.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error as error:
        raise fb.PlaceError(
            f"line {numbers[-1]}", f"This cannot be split into cells ({error}). Correct the line."
        ) from None
    return rows, numbers[:-1]


def _words(line: str) -> list[str]:
    """Split at spaces, but keep a unit with its name and a time with its date."""
    if not re.search(r'["(\[:]', line):
        return line.split()
    words: list[str] = []
    for word in _WORD.findall(line):
        unit = word[0] in "([" and words and words[-1][0] not in "(["
        clock = words and re.fullmatch(r"\d\d?:\d\d\S*|[AP]M", word) and re.search(r"\d[-/.:]\w+[-/.:]?\d", words[-1])
        words[-1:] = [f"{words[-1]} {word}"] if unit or clock else [*words[-1:], word]
    return words


def _find_separator(lines: list[str]) -> str:
    """The mark that most lines of data have. A comma comes last, since it may be a decimal sign."""
    rows = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines if re.search(r"\d", line) and line[0] != "#"]
    rows = rows[-200:]
    names = [line for line in lines if re.search(r"[^\W\d_]{2}", line) and not re.match(r"\W*\d|#", line)]
    spaced = len(rows[len(rows) // 2].split()) if rows else 0

    def share(separator: str) -> float:
        return sum(separator in row for row in rows) / max(len(rows), 1)

    if share("\t") > 0.5 and names and "\t" not in names[-1] and len(_words(names[-1])) == spaced:
        return _SPACE  # tabs and spaces mixed
    if marks := [mark for mark in "\t;|" if share(mark) > 0.5]:
        return max(marks, key=lambda mark: (share(mark), any(mark in line for line in names)))
    decimal_commas = not any("," in line for line in names[-1:]) and all(
        re.fullmatch(r"[^\s,]+(\s+[^\s,]+(,\d+)?)+\s*", row) and not re.search(r"[^\W\d]|:\d+,", row)
        for row in rows[-5:]
    )
    if any(re.match(r"\d{8} 0\d{3},", row) for row in rows):  # a time of day, and no decimal
        return ","
    return "," if spaced < 2 or (share(",") > 0.5 and not decimal_commas) else _SPACE


def text_sheet(text: str, options: TableOptions, separator: str | None = None, skipped: int = 0) -> Sheet:
    """`skipped` is how many lines of the file come before `text`."""
    count = text.count("\n")
    large = count > BULK_FROM
    lines = text.split("\n", HEAD)[:HEAD] if large else text.split("\n")
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0])):  # Excel's hint
        separator, lines[0] = separator or declared[1], ""
    chosen = options.separator or separator or _find_separator(lines[:HEAD])
    chosen = {"tab": "\t", "space": _SPACE}.get(chosen, chosen)
    rows, numbers = split(lines, chosen)
    if large and (chosen == _SPACE and re.search(r'["(\[:]', lines[-1])):  # pandas would split these otherwise
        (rows, numbers), large = split(text.split("\n"), chosen), False
    sheet = Sheet.of_rows("", rows, numbers, separator=chosen, fields=np.array([len(row) for row in rows]))
    sheet.cut_short = not text.endswith("\n")
    sheet.lines += skipped
    sheet.rest = lambda line: text_sheet(text.split("\n", line - skipped - 1)[-1], options, separator, line - 1)
    if large:
        if count * sheet.cells.shape[1] > MOST_CELLS:
            raise fb.InputError(f"The table is past the limit of {MOST_CELLS:,} cells. Split the file.")
        sheet.bulk = functools.partial(_bulk, text, skipped, sheet, options)
    return sheet


def _above(text: str, count: int) -> str:
    return "\n".join([*text.split("\n", count)[:count], ""])


def _starts_table(text: str, count: int, separator: str) -> bool:
    """Whether the line after `count` others is a header: all words, or led by words and set apart."""
    before, line = [*text.split("\n", count + 1), "", ""][count - 1 : count + 1]
    words = [bool(re.match(r"\W*[^\W\d]", cell)) for cell in split([line], separator)[0][0] if cell.strip()]
    apart = not re.search(r"\w", before) or before.startswith("#")
    return len(words) > 1 and not line.startswith("#") and all(words[:2] if apart else words)


def _bulk(text: str, skipped: int, sheet: Sheet, options: TableOptions, first: int, exact: bool) -> list[np.ndarray]:
    """Unless it is `exact`, which is slower, pandas 2 may misread the thirteenth digit of a long number."""
    import pandas as pd

    if options.last_row and options.last_row >= sheet.lines[first]:
        text = _above(text, options.last_row - skipped) if text.count("\n") >= options.last_row - skipped else text
    top = sheet.cells[first:]
    assert sheet.fields is not None
    last_line = split([text[text.rfind("\n") + 1 :]], sheet.separator)[0][0]
    if len(last_line) < np.median(sheet.fields[first:]) and re.match(r"\W*\d", "".join(last_line)):
        raise sheet.problem(
            "The file ends in the middle of a row. Export or copy it again.", skipped + text.count("\n") + 1
        )
    # A point with three digits after it may be a thousands separator, unless commas separate the cells.
    points = options.decimal_sign == "." or (options.decimal_sign is None and sheet.separator != ";")
    as_text = {j: object for j, cells in enumerate(top.T) if not (points and all(map(_PLAIN.fullmatch, cells)))}
    try:
        frame = pd.read_csv(
            io.BytesIO(text.split("\n", sheet.lines[first] - skipped - 1)[-1].encode()),
            sep=r"\s+" if sheet.separator == _SPACE else sheet.separator,
            names=range(top.shape[1]),
            dtype=as_text,
            keep_default_na=False,
            na_values={j: [""] for j in range(top.shape[1]) if j not in as_text},
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **({"float_precision": "round_trip"} if exact and pd.__version__.startswith("2.") else {}),
        )
    except ValueError as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        line = int(found[1]) + int(sheet.lines[first]) - 1 if found else None
        if line and line > sheet.lines[first] and _starts_table(text, line - skipped - 1, sheet.separator):
            sheet.stops_at = line
            return _bulk(_above(text, line - skipped - 1), skipped, sheet, options, first, exact)
        raise sheet.problem(
            "This row has more cells than the table has columns, or an open quote. Correct it.", line
        ) from None
    columns = [
        c.to_numpy(float) if c.dtype.kind in "fiu" else c.to_numpy(object, na_value="") for _, c in frame.items()
    ]
    if sheet.separator == _SPACE and columns[0].dtype == float:
        short = np.isnan(np.array([c for c in columns if c.dtype == float][: int(np.median(sheet.fields[first:]))]))
        if len(uneven := np.flatnonzero(short.any(axis=0) & ~short.all(axis=0))):
            raise sheet.problem("This row lacks a value. Mark the gap with NA.", sheet.lines[first] + uneven[0])
    return columns
