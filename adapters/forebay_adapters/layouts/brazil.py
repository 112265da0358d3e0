"""Brazil's water agency and its grid operator."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.layouts.base import Layout, stated
from forebay_adapters.layouts.column import Column, by_day
from forebay_adapters.layouts.grid import Grid
from forebay_adapters.tables.dates import assemble

_QUANTITIES = {"Vazao": ("m3/s", "flow"), "Cota": ("cm", "level"), "Chuva": ("mm", "precipitation")}
_MONTHS = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")


class Ana(Layout):
    """Flows, stages and rain from HidroWeb, of Brazil's water agency ANA: a row a month, with a column a day."""

    signature = r"^[^\w\n]*EstacaoCodigo\b(?=.*\bNivelConsistencia\b).*\b(Vazao|Cota|Chuva)01\b"
    defaults = {"decimal": ",", "day_first": True}

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None or not grid.find("Data"):
            return
        months = self.times(grid.column("Data"), grid.lines)[0].astype("M8[M]")
        for name, (unit, english) in _QUANTITIES.items():
            days = [j for day in range(1, 32) for j in grid.find(f"{name}{day:02}")]
            if len(days) != 31:
                continue
            for labels, rows in grid.groups([["EstacaoCodigo"]]):
                rows = _best(grid, months, rows, days)
                column = Column([name, english], *by_day(months[rows], grid.cells[rows][:, days], grid.lines[rows]))
                column.unit, column.labels = unit, labels
                if raw := len(set(months[rows][grid.column("NivelConsistencia")[rows] != "2"])):
                    column.warnings.append(
                        f"{raw} months of {name} are raw (NivelConsistencia 1), and not yet revised."
                    )
                yield column


def _best(grid: Grid, months: np.ndarray, rows: np.ndarray, days: list[int]) -> np.ndarray:
    """For each month, the revised row before the raw one, and the daily mean before readings at fixed hours."""
    rank = (
        4 * (grid.cells[:, days] != "").any(axis=1)
        + 2 * (grid.column("NivelConsistencia") == "2")
        + (grid.column("MediaDiaria") == "1")
    )[rows]
    distinct, month = np.unique(months[rows], return_inverse=True)
    best = np.zeros(len(distinct), int)
    np.maximum.at(best, month, rank)
    return rows[rank == best[month]]


class Ons(Layout):
    """The monthly natural flows of Brazil's grid operator ONS, as CSV: a block for each plant, with a row a year."""

    signature = r"(?i)^.*\b" + r"\W+".join(_MONTHS) + r"\b.*\n(?=(.*\n){0,4}.*\w \(\d+\)\W+\d{4}\b)"

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None or not (january := grid.find("jan")) or january[0] < 2:
            return
        first = january[0]
        blocks: dict[str, list[int]] = {}
        plant = ""
        for i, (name, year) in enumerate(grid.cells[:, first - 2 : first]):
            if re.fullmatch(r"\d{4}", year):
                plant = name or plant
                blocks.setdefault(plant, []).append(i)
            elif not re.match(r"(?i)m[ií]n|m[eé]d|m[aá]x|mlt|desv", year or name):
                raise fb.PlaceError(
                    f"line {grid.lines[i]}", f"'{year:.40}' is not a year. Correct it, or set `last_row`."
                )
        unit = stated(r"(m[3³]/s)", text[:2000])
        for plant, rows in blocks.items():
            times = assemble(grid.cells[rows, first - 1].astype(int)[:, None], np.arange(1, 13)).ravel()
            names = [plant or "value", *(found.groups() if (found := re.fullmatch(r"(.*?) *\((\d+)\)", plant)) else ())]
            yield Column(
                names, times, grid.cells[rows, first : first + 12].ravel(), np.repeat(grid.lines[rows], 12), unit
            )
