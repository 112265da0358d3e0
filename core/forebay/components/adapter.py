"""Sources of series: other programs' files, and generators."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from pydantic import Field

from forebay.components.base import Component
from forebay.errors import FileError, InputError
from forebay.timeline import Timeline

if TYPE_CHECKING:
    from forebay.api.run import Run

Sampling = Literal["means", "instants", "ends"]
Made = TypeVar("Made")
Fill = str | float | list[str | float]


@dataclass(frozen=True)
class Series:
    """One column of a file, as the file has it. Missing values are NaN."""

    times: np.ndarray  # datetime64, or timedelta64 from the start of the study; empty for a plain column
    values: np.ndarray
    unit: str = ""
    sampling: Sampling = "means"  # over the step that starts at each time, at that instant, or at the step's end
    origin: str = ""  # the sheet, for messages
    lines: np.ndarray | None = None  # the line or row of each value, for messages
    notes: tuple[str, ...] = ()  # what the reader had to infer
    warnings: tuple[str, ...] = ()  # what it assumed that could change a decision
    zone: int | None = None  # the seconds by which the times are ahead of UTC, if the file says
    repeats: str = ""  # why times repeat and what to do about it, if `duplicates` is not the remedy


class Likeness(NamedTuple):
    """A statistic of a generated series, beside that of the record which it imitates."""

    series: str
    statistic: str
    unit: str
    record: float
    made: float  # NaN if the run is too short to tell


class Records(Protocol):
    """What a generator is handed: the study's other data, and a say in the report."""

    def read(self, column: str, unit: str) -> tuple[str, Series]:
        """The name and the whole record of a column such as `gauges.Alto`, whatever the dates of the run.

        Each value is the mean, in `unit`, from its time to the next. Gaps are NaN, and so is the last value.
        """

    def once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives, shared by the members that give this key and have read the same records so far."""

    def note(self, kind: Literal["note", "warning"], text: str) -> None:
        """Tell the user something, in the summary and the report."""

    def compare(self, column: str, statistic: str, unit: str, record: float, made: float) -> None:
        """Set a statistic of a generated column beside the record's. Every member gives the same ones in order."""


class Source(Component):
    """An entry under `data`."""


class Generator(Source):
    """Makes synthetic series. Every result that rests on one says so."""

    def generate(self, time: Timeline, member: int) -> Mapping[str, Series]:
        """Series that cover the run. Each `member` of an ensemble gets different ones."""
        raise NotImplementedError

    def generate_from(self, records: Records, time: Timeline, member: int) -> Mapping[str, Series]:
        """In place of `generate`, for a generator that reads other entries under `data`."""
        return self.generate(time, member)


class Adapter(Source):
    """Reads a kind of file, writes results as one, or both."""

    writes_in: ClassVar[tuple[str, ...]] = ("si",)
    """The units that it can write in, with its default first: `si`, and `study` if it labels each series."""

    file: str | list[str] = ""
    """A path, a pattern such as `flows_*.csv`, or a list of them."""
    unit: str | None = None
    """The unit of every column that `units` does not name. It overrides the file's."""
    units: dict[str, str] = {}
    """Units by column."""
    sampling: Sampling | None = None
    """Whether values are means over the step that starts at their time, instants, or for the step's end."""
    fill: Fill | dict[str, Fill] | None = None
    """How to fill gaps, for all columns or by column: `interpolate`, `previous`, `skip`, a number, or
    another column. A list is tried in order."""
    duplicates: Literal["first", "last", "mean"] | None = None
    """Which value counts where a time is repeated."""
    shift: str | None = None
    """Moves the record later by a span such as `2 months`, or earlier if negative."""
    average_years: list[int] = Field(default=[], max_length=1000)
    """Use the mean, by calendar day, of the spans that start in these years."""
    synthetic: bool = False
    """Labels the file's contents as synthetic in every result."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        """How sure this adapter is that the file, which begins with `head`, is its own: 0 to 100."""
        return 0

    def read(self, path: Path) -> Mapping[str, Series]:
        """The file's time series by name. The mapping may be lazy."""
        raise InputError(f"The {type(self).__name__} adapter does not read time series. Choose another `type`.")

    def read_columns(self, path: Path) -> Mapping[str, Series]:
        """The columns of a table that has no time, such as a curve or a list of solutions."""
        raise FileError(f"{path.name} is not a table of columns. Give a CSV file or a workbook.")

    def select_files(self, paths: list[Path]) -> list[Path]:
        """Of the files that a pattern matched, those to read one by one."""
        return paths

    def write(self, run: Run, path: Path, signals: Sequence[str]) -> list[Path]:
        """Write results, for the chosen `signals` or if none for the usual ones. Returns the files written."""
        raise InputError(f"The {type(self).__name__} adapter does not write. Choose another format.")

    def write_input(self, run: Run, path: Path, signals: Sequence[str]) -> list[Path]:
        """The same for an external program, which may want it plainer than a person does."""
        return self.write(run, path, signals)
