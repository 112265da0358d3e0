"""A series that a layout has found, and the names that it answers to."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from forebay_adapters.catalogue import distinct


@dataclass
class Column:
    """Its numbers are still text, so that a fault in one series does not keep the others from being read."""

    names: list[str]  # the one to list, and then others for the same quantity
    times: np.ndarray
    cells: np.ndarray
    lines: np.ndarray
    unit: str = ""
    labels: list[list[str]] = field(default_factory=list)  # for each key, such as the station, its spellings
    zone: int | None = None
    divisor: float = 1
    decimal: str | None = None  # where this form of the layout has another sign than the usual
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def aliases(self) -> Iterator[str]:
        """A name, any of the labels, or both, as in `flow@station`."""
        names = [name for name in self.names if name]
        yield from names
        for count in range(1, len(self.labels) + 1):
            for keys in itertools.combinations(self.labels, count):
                for chosen in filter(all, itertools.product(*keys)):
                    label = " ".join(chosen)
                    yield from (label, "@".join(chosen[::-1]), *(f"{name}@{label}" for name in names))


def listed_names(columns: Sequence[Column]) -> list[str]:
    """Each name, with only those labels that differ between the columns that share it."""
    seen: dict[tuple[str, int], set[str]] = {}
    for column in columns:
        for i, spellings in enumerate(column.labels):
            seen.setdefault((column.names[0], i), set()).add(spellings[0])
    names = []
    for column in columns:
        label = " ".join(own[0] for i, own in enumerate(column.labels) if len(seen[column.names[0], i]) > 1).strip()
        names.append(f"{column.names[0]}@{label}" if label else column.names[0])
    return distinct(names)


def by_day(months: np.ndarray, cells: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of a month each, with a column a day, as times, cells and lines. A day that a month lacks is dropped."""
    months = months.astype("M8[M]")[:, None]
    days = months.astype("M8[D]") + np.arange(cells.shape[1])
    real = days.astype("M8[M]") == months
    return days[real].astype("M8[s]"), cells[real], np.broadcast_to(lines[:, None], real.shape)[real]
