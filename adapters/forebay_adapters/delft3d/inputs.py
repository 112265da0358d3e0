"""Reading Delft3D's input series: .bc, .tim and .dis."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.delft3d.dataset import zone_of
from forebay_adapters.tables.axis import elapsed

Line = tuple[int, str]
BC = re.compile(r"^\s*\[forcing\]", re.I | re.M)
DIS = re.compile(r"^\s*table-name\s+'", re.I | re.M)


def _lines(text: str) -> list[Line]:
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    stripped = (
        (number, re.sub(r"(^\s*\*|(^|\s)#).*", "", line).strip()) for number, line in enumerate(text.split("\n"), 1)
    )
    return [(number, line) for number, line in stripped if line]


def _blocks(text: str, opening: re.Pattern[str]) -> Iterator[list[Line]]:
    lines = _lines(text)
    starts = [i for i, (_, line) in enumerate(lines) if opening.match(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)]):
        yield lines[start:end]


def _is_row(line: str) -> bool:
    return bool(re.match(r"[-+]?\.?\d", line))


def _table(rows: list[Line], width: int | None, above: int) -> tuple[np.ndarray, np.ndarray]:
    if not rows:
        raise fb.PlaceError(f"line {above}", "There are no rows of values after this. Export or copy the file again.")
    width = width or len(rows[0][1].split())
    table = np.empty((len(rows), width))
    for target, (number, line) in zip(table, rows):
        try:
            values = [float(cell) for cell in re.sub("[dD]", "e", line).split()]
            if len(values) != width or width < 2:
                raise ValueError(line)
            target[:] = values
        except ValueError:
            raise fb.PlaceError(
                f"line {number}",
                f"This should be {max(width, 2)} numbers with decimal points, separated by spaces. Correct it.",
            ) from None
    table[:, 1:][(table[:, 1:] == -999) | np.isinf(table[:, 1:])] = np.nan
    return table, np.array([number for number, _ in rows])


def _times(numbers: np.ndarray, unit: str, reference: str | None, lines: np.ndarray) -> np.ndarray:
    times = elapsed(fb.convert(numbers, unit, "s"), reference)
    if np.isnat(times).any():
        raise fb.PlaceError(f"line {lines[np.isnat(times)][0]}", "This is not a time. Correct it.")
    return times


def _catalogue(found: list[tuple[str, fb.Series]]) -> Catalogue:
    if not found:
        raise fb.InputError("The file holds no time series. Only those are read, not harmonics or rating tables.")
    catalogue = Catalogue()
    for name, (_, series) in zip(distinct([name for name, _ in found]), found):
        catalogue.add(name, lambda series=series: series)  # type: ignore[misc]
    return catalogue


def read_tim(text: str, reference: str | None) -> Catalogue:
    table, lines = _table(_lines(text), None, 1)
    times = _times(table[:, 0], "min", reference, lines)
    notes = () if reference else ("times are minutes from the model's reference date. Set `reference_date`.",)
    columns = enumerate(table.T[1:], 2)
    return _catalogue(
        [(f"column {j}", fb.Series(times, v, "", "instants", lines=lines, notes=notes)) for j, v in columns]
    )


def read_bc(text: str) -> Catalogue:
    found = []
    for block in _blocks(text, re.compile(r"\[\w+\]")):
        pairs = [
            (fb.fold(key).replace("-", ""), value.strip())
            for _, line in block
            for key, _, value in [line.partition("=")]
        ]
        keys = dict(pairs)
        if "[forcing]" not in keys or keys.get("function", "").lower() not in ("timeseries", "t3d"):
            continue
        quantities, units = ([value for key, value in pairs if key == wanted] for wanted in ("quantity", "unit"))
        clock = re.fullmatch(r"(\w+) since (.+)", units[0]) if units and len(units) == len(quantities) else None
        if clock is None:
            raise fb.PlaceError(
                f"line {block[0][0]}", "Each Quantity needs a Unit, and the first is like `minutes since 2002-01-01`."
            )
        table, lines = _table([row for row in block if _is_row(row[1])], len(quantities), block[-1][0])
        times = _times(table[:, 0], clock[1], clock[2], lines)
        try:
            values = table.T[1:] * float(keys.get("factor", 1)) + float(keys.get("offset", 0))
        except ValueError:
            raise fb.PlaceError(f"line {block[0][0]}", "Factor and Offset must be numbers. Correct them.") from None
        how = keys.get("timeinterpolation", "linear").lower()
        if how == "block-to":  # each value holds up to its time
            times, values, lines = times[:-1], values[:, 1:], lines[1:]
        zone = zone_of(units[0])
        for quantity, unit, column in zip(quantities[1:], units[1:], values):
            series = fb.Series(times, column, unit, "instants" if how == "linear" else "means", lines=lines, zone=zone)
            found.append((f"{quantity}@{keys.get('name', '')}", series))
    return _catalogue(found)


def read_dis(text: str) -> Catalogue:
    found = []
    for block in _blocks(text, DIS):
        keys = {key.lower(): " ".join(rest).strip(" '") for _, line in block for key, *rest in [line.split(None, 1)]}
        named = (re.match(r"parameter\s+'([^']*)'\s+unit\s+'([^']*)'", line, re.I) for _, line in block)
        parameters = [(match[1].strip(), match[2].strip("[] ")) for match in named if match]
        date = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", keys.get("reference-time", ""))
        if date is None or not parameters:
            raise fb.PlaceError(
                f"line {block[0][0]}", "A table needs its parameters and a reference-time like 20020131. Add them."
            )
        table, lines = _table([row for row in block if _is_row(row[1])], len(parameters), block[-1][0])
        if keys.get("records-in-table") != str(len(table)):
            raise fb.PlaceError(
                f"line {lines[-1]}",
                f"The table has {len(table)} records and says {keys.get('records-in-table')}. "
                "It may be cut short: copy it again.",
            )
        times = _times(table[:, 0], keys.get("time-unit", "minutes"), "-".join(date.groups()), lines)
        block_wise = keys.get("interpolation", "").lower() == "block"
        note = (
            f"values are {'held as blocks' if block_wise else 'joined by lines'}, as the file says. The model's .src "
            f"overrules that: if it differs, set `sampling: {'instants' if block_wise else 'means'}`."
        )
        for (name, unit), column in zip(parameters[1:], table.T[1:]):
            series = fb.Series(times, column, unit, "means" if block_wise else "instants", lines=lines, notes=(note,))
            found.append((f"{name}@{keys.get('location', '')}", series))
    return _catalogue(found)
