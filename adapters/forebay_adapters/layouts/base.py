"""What every agency's layout shares."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader
from forebay_adapters.layouts.cells import read_times, read_values
from forebay_adapters.layouts.column import Column, listed_names
from forebay_adapters.layouts.grid import Grid, read_grid
from forebay_adapters.tables.adapter import Table, head_text
from forebay_adapters.tables.headers import is_summary, split_unit
from forebay_adapters.tables.numbers import is_missing
from forebay_adapters.tables.summer_time import standard_time
from forebay_adapters.tables.text import read_text

# With one of these, the user has described the table, and the general reader follows that description.
_DESCRIBING = ("header_row", "time", "time_across", "time_unit", "names_from", "values_from", "sheet")
_HEAD = 1_000_000  # characters in which a signature or a preamble is looked for


def stated(pattern: str, text: str) -> str:
    """What a pattern's group finds at the top of a file, or nothing."""
    found = re.search(pattern, text[:_HEAD], re.M) if pattern else None
    return found[1].strip(' \t",;') if found else ""


class Layout(Table):
    """A table in a known layout. A subclass declares it in these class variables, most of them regular expressions."""

    signature: ClassVar[str] = ""
    """Finds something in the first 8 kB that only this layout has."""
    starts_at: ClassVar[str] = ""
    """Finds the line of headings, or with `headings` the first row. By default, the signature does."""
    ends_at: ClassVar[str] = ""
    """Finds the first line below the table."""
    headings: ClassVar[Sequence[str]] = ()
    """For a table that has none."""
    time_column: ClassVar[str] = ".*"
    """Matches the heading of the time. The first that matches counts."""
    value_columns: ClassVar[str] = ".+"
    """Matches the headings of the series."""
    key_columns: ClassVar[Sequence[Sequence[str]]] = ()
    """In long form: for each thing that tells series apart, the columns that name it."""
    unit_column: ClassVar[str] = ""
    name_at: ClassVar[str] = ""
    """Its group finds the series' name in the preamble."""
    unit_at: ClassVar[str] = ""
    aliases_at: ClassVar[Sequence[str]] = ()
    known_units: ClassVar[Mapping[str, str]] = {}
    """The agency's fixed units, by a pattern for a heading or a label."""
    spellings: ClassVar[Mapping[str, str]] = {}
    """The agency's words for units, and Forebay's."""
    gaps: ClassVar[Sequence[str]] = ()
    """The agency's words and numbers for a gap."""
    defaults: ClassVar[Mapping[str, Any]] = {}
    """The agency's `date_format`, `day_first`, `century`, `decimal`, `separator` or `summer_time`."""
    zone: ClassVar[int | None] = None
    """The seconds by which the agency's clock is ahead of UTC."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 75 if cls.signature and re.search(cls.signature, head_text(head), re.M) else 0

    def rewrite(self, text: str) -> str:
        """The text, mended for reading. It must keep its lines where they are, for messages."""
        return text

    def gaps_in(self, text: str) -> list[str]:
        return list(self.gaps)

    def columns(self, text: str) -> Iterator[Column]:
        """The series of the file. A layout that its declarations cannot describe overrides this."""
        if (grid := self.grid(text)) is None or not (clock := grid.find(self.time_column)):
            return
        grid = grid.take(np.array([not is_summary(row[clock[0]] or row[0]) for row in grid.cells], bool))
        notes: list[str] = []
        times, zone = self.times(grid.cells[:, clock[0]], grid.lines, notes.append)
        for column in self.columns_of(grid, times, text):
            yield replace(column, zone=self.zone if zone is None else zone, notes=list(notes))

    def grid(self, text: str) -> Grid | None:
        if not (start := re.search(self.starts_at or self.signature, text, re.M)):
            return None
        end = re.compile(self.ends_at, re.M).search(text, start.end()) if self.ends_at else None
        separator = self.separator or self.defaults.get("separator")
        return read_grid(text, start.start(), end.start() if end else len(text), separator, self.headings) or None

    def times(
        self, cells: np.ndarray, lines: np.ndarray, note: Callable[[str], None] = lambda _text: None
    ) -> tuple[np.ndarray, int | None]:
        """By the agency's way of writing dates, or failing that as a spreadsheet may have rewritten them."""
        return read_times(cells, lines, [self._with_defaults(), self], note)

    def columns_of(self, grid: Grid, times: np.ndarray, text: str) -> Iterator[Column]:
        """The declared series of a table whose times are known."""
        taken = {*grid.find(self.time_column)[:1]}
        taken |= {j for key in (*self.key_columns, [self.unit_column]) for name in key for j in grid.find(name)}
        places = [j for j in grid.find(self.value_columns) if j not in taken]
        places = [j for j in places if not self._is_remarks(grid.cells[:, j])] or places
        title, unit_above = stated(self.name_at, text), stated(self.unit_at, text)
        aliases = [stated(pattern, text) for pattern in self.aliases_at]
        units = grid.column(self.unit_column or "(?!)")
        for labels, rows in grid.groups(self.key_columns):
            in_rows = list(dict.fromkeys(filter(None, units[rows])))
            if len(in_rows) > 1:
                raise fb.PlaceError(
                    f"line {grid.lines[rows][units[rows] == in_rows[1]][0]}",
                    f"One series has the units {' and '.join(in_rows)}. Convert it to one.",
                )
            for j in places:
                name, own = split_unit(grid.names[j])
                unit = "".join(in_rows) or own or unit_above or self._known_unit([name, *(key[0] for key in labels)])
                names = [title or name, name, grid.names[j], *aliases]
                yield Column(names, times[rows], grid.cells[rows, j], grid.lines[rows], unit, [*map(list, labels)])

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        settings = {key: getattr(self, key) for key in Table.model_fields}
        try:
            text, notes = read_text(path, self)
        except fb.InputError:  # a workbook, among the files of a pattern; or else it is refused again
            return Table(**settings).read(path)
        gaps = [*self.missing, *self.gaps_in(text)]
        general = functools.cache(lambda: Table(**{**settings, "missing": gaps}).read(path))
        own = functools.cache(lambda: self._catalogue(text, gaps, notes))
        if any(settings[key] is not None for key in _DESCRIBING):
            return _with_fallback(self._described(general, own), own)
        try:
            found = own()
        except fb.InputError:
            if self.date_format is None:
                raise
            with contextlib.suppress(fb.InputError):  # the format may be meant for other columns than the layout's
                return general()
            raise
        return _with_fallback(found, general) if found else general()

    def _described(
        self, general: Callable[[], Mapping[str, fb.Series]], own: Callable[[], Mapping[str, fb.Series]]
    ) -> Mapping[str, fb.Series]:
        try:
            return general()
        except fb.InputError as error:
            try:
                readable = bool(own())
            except fb.InputError:
                readable = False
            if not readable:
                raise
            given = " and ".join(f"`{key}`" for key in _DESCRIBING if getattr(self, key) is not None)
            raise fb.InputError(f"Remove {given}, since this layout is known. As it is described: {error}") from None

    def _with_defaults(self) -> Table:
        return self.model_copy(update={k: v for k, v in self.defaults.items() if getattr(self, k) is None})

    def _is_remarks(self, cells: np.ndarray) -> bool:
        words = {cell for cell in set(cells) - {*self.gaps, *self.missing} if not is_missing(cell)}
        return bool(words) and not any(re.match(r"[-+.]?\d", word) for word in words)

    def _known_unit(self, words: list[str]) -> str:
        known = self.known_units.items()
        return next((unit for key, unit in known if any(re.fullmatch(key, word, re.I) for word in words)), "")

    def _catalogue(self, text: str, gaps: list[str], notes: list[str]) -> Catalogue:
        if self.last_row:
            text = "\n".join(text.split("\n")[: self.last_row]) + "\n"
        known = re.search(self.signature, text[:_HEAD], re.M)
        columns = [column for column in self.columns(self.rewrite(text)) if len(column.times)] if known else []
        listed = dict(zip(listed_names(columns), columns))
        meanings: dict[str, dict[str, None]] = {}
        for name, column in listed.items():
            for alias in column.aliases():
                meanings.setdefault(fb.fold(alias), {})[name] = None

        def by_alias(alias: str) -> Reader | None:
            names = list(meanings.get(fb.fold(alias), ()))
            if len(names) > 1:
                return lambda: self.choose(alias, {name: catalogue.readers[name] for name in names})
            return catalogue.readers[names[0]] if names else None

        catalogue = Catalogue(by_alias)
        for name, column in listed.items():
            catalogue.add(name, functools.partial(self._series, column, gaps, notes))
        return catalogue

    def choose(self, alias: str, readers: dict[str, Reader]) -> fb.Series:
        """A name that fits several series. They are joined, and a study that meets a time twice is refused."""
        shown = ", ".join(map(repr, list(readers)[:6])) + (" and others" if len(readers) > 6 else "")
        parts = [read() for read in readers.values()]
        times, values, lines = (
            np.concatenate([getattr(p, key) for p in parts]) for key in ("times", "values", "lines")
        )
        order, unit = np.argsort(lines, kind="stable"), parts[0].unit if len({p.unit for p in parts}) == 1 else ""
        choose = f"'{alias}' could be any of {shown}. Write the one you mean."
        if self.duplicates is None and len({p.unit for p in parts}) > 1:
            raise fb.InputError(choose)
        warning = f"'{alias}' joins the series {shown}. To read one alone, write its name."
        return replace(
            parts[0],
            times=times[order],
            values=values[order],
            lines=lines[order],
            unit=unit,
            warnings=(warning,),
            repeats="" if self.duplicates else choose,
        )

    def _series(self, column: Column, gaps: list[str], notes: list[str]) -> fb.Series:
        options, notes = self._with_defaults(), [*notes, *column.notes]
        values, times = (
            read_values(column, self.decimal_sign, column.decimal or options.decimal_sign, gaps),
            column.times,
        )
        keep = np.ones(len(times), bool)
        if column.zone is None and (times != times.astype("M8[D]")).any():
            times, keep = standard_time(times, np.isnan(values), options.summer_time, notes.append)
        order = np.flatnonzero(keep)[np.argsort(times[keep], kind="stable")]
        return fb.Series(
            times[order],
            values[order],
            self.spellings.get(column.unit, column.unit),
            lines=column.lines[order],
            notes=tuple(dict.fromkeys(notes)),
            warnings=tuple(column.warnings),
            zone=column.zone,
        )


def _with_fallback(first: Mapping[str, fb.Series], second: Callable[[], Mapping[str, fb.Series]]) -> Catalogue:
    """The series of one reader, which also answers to the names that only the other knows."""

    def find(name: str) -> Reader | None:
        if name in first:
            return lambda: first[name]
        with contextlib.suppress(fb.InputError):
            if name in second():
                return lambda: second()[name]
        return None

    catalogue = Catalogue(find)
    for name in first:
        catalogue.add(name, functools.partial(first.__getitem__, name))
    return catalogue
