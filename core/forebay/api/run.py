"""The result of a simulation or a search."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from forebay.api.study import PathLike
from forebay.components.adapter import Adapter
from forebay.errors import InputError, suggest
from forebay.files import write_text
from forebay.registry import Plugins, Registry
from forebay.runs.display import with_series_displayed
from forebay.runs.folder import intact, read_record, write_results
from forebay.runs.guide import monthly_levels
from forebay.runs.info import RunInfo
from forebay.runs.record import Record, Traces
from forebay.runs.replacing import claimed
from forebay.study.checker import Checker
from forebay.study.document import Document, plain

if TYPE_CHECKING:
    import xarray as xr


@dataclass(repr=False, eq=False)
class Run:
    """What `simulate`, `optimize` and `open_run` return. Series are those of the chosen solution."""

    info: dict[str, Any]
    """The contents of run.json."""
    study: dict[str, Any]
    """The study that was run, with its overrides applied."""
    solutions: pd.DataFrame
    """A row per solution: its variables, its figures in their own units, and `feasible`."""
    convergence: pd.DataFrame
    """Hypervolume against evaluations, by seed, and with one objective its `best` value. Empty for a simulation."""
    _traces: Traces
    folder: Path | None = field(default=None)
    """Where the run is saved, if it is."""
    members: pd.DataFrame = field(default_factory=pd.DataFrame)
    """In an ensemble, a row per solution and member: what was varied, the figures, and `feasible`."""
    _baseline_members: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Run {self.info['title']!r}: {len(self.solutions)} solutions>"

    @property
    def chosen(self) -> pd.Series:
        """The chosen solution's row of `solutions`."""
        return self.solutions.loc[self.info["chosen"]]

    @property
    def objectives(self) -> dict[str, float]:
        """The chosen solution's objectives, constraints and reported figures."""
        record = record_of(self)
        return {figure.name: float(record.chosen[figure.name]) for figure in record.info.figures}

    @property
    def baseline(self) -> dict[str, float] | None:
        """The same figures for the study's own values, if the run set other solutions beside them."""
        baseline = record_of(self).info.baseline
        return None if baseline is None else baseline.figures

    @property
    def feasible(self) -> bool:
        return bool(self.chosen["feasible"])

    @cached_property
    def series(self) -> xr.Dataset:
        """Every signal by time, with its unit under `units`. Not all are SI: power is in MW."""
        import xarray as xr

        about = record_of(self).info.signals
        signals = {name: ("time", values, {"units": about[name].unit}) for name, values in self._traces.signals.items()}
        return xr.Dataset(signals, {"time": self._traces.starts, "time_end": ("time", self._traces.ends)})

    @cached_property
    def schedules(self) -> xr.Dataset:
        """The variables that have a value for each step, by solution and time."""
        import xarray as xr

        unit = {variable.name: variable.unit for variable in record_of(self).info.variables}
        arrays = {
            name: (("solution", "time"), values, {"units": unit[name]})
            for name, values in self._traces.schedules.items()
        }
        return xr.Dataset(arrays, {"solution": self.solutions.index.to_numpy(), "time": self._traces.starts})

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write a run folder."""
        with claimed(Path(folder), overwrite=overwrite) as path:
            write(self, path)
        return path

    def export(
        self,
        to: str,
        path: PathLike,
        *,
        select: Sequence[str] = (),
        plugins: Plugins = (),
        in_units: str | None = None,
        **options: Any,
    ) -> list[Path]:
        """Write results for another program. `select` names signals, and `options` go to the adapter.

        `in_units` is `study` or `si`. By default a workbook has the study's units, and any other format SI.
        """
        registry = Registry(plugins)
        writers = registry.writers()
        if to not in writers:
            raise InputError(f"There is no format '{to}'. {suggest(to, writers)}")
        for name in select:
            if name not in self._traces.signals:
                raise InputError(f"The run has no signal '{name}'. {suggest(name, self._traces.signals)}")
        for key in sorted(options.keys() & Adapter.model_fields.keys()):
            raise InputError(
                f"`{key}` is a setting for reading. Leave it out: series are written as they are, each with its unit."
                + " For the study's own units, use --units study (`in_units` in Python)." * key.startswith("unit")
            )
        checker, adapter = Checker(Document({}, {}), registry), None
        with checker.catching(()):
            adapter = checker.validate(Adapter, {**plain(options), "type": to}, ())
        checker.finish()
        assert adapter is not None
        offered = adapter.writes_in
        if in_units not in (None, "study", "si"):
            raise InputError(f"There are no units '{in_units}'. Use study or si.")
        if in_units not in (None, *offered):
            raise InputError(f"The format '{to}' has units of its own. Leave out --units (`in_units` in Python).")
        converts = (in_units or offered[0]) == "study" and self.info.get("units")
        run = run_of(with_series_displayed(record_of(self)), self.folder) if converts else self
        return adapter.write(run, Path(path), list(select))

    def figures(self, solution: int | None = None) -> Mapping[str, Any]:
        """The report's Plotly figures by name, for the chosen solution or another of the representative ones."""
        from forebay.report.page import plotly_charts

        with self._as_saved():
            return plotly_charts(record_of(self), solution)

    def report(self, path: PathLike) -> Path:
        """Write the report as one HTML file."""
        with self._as_saved():
            page = _page(record_of(self))
        write_text(Path(path), page)
        return Path(path)

    def _as_saved(self) -> contextlib.AbstractContextManager[None]:
        """Some edits to a run's files show only once it is drawn."""
        return contextlib.nullcontext() if self.folder is None else intact(self.folder)


def run_of(record: Record, folder: Path | None = None) -> Run:
    tables = record.study, record.solutions, record.convergence, record.traces
    return Run(record.info.as_dict(), *tables, folder, record.members, record.baseline_members)


def record_of(run: Run) -> Record:
    """A run in typed form, as it stands now: its `info` is the user's to change."""
    tables = run.study, run.solutions, run.convergence, run._traces
    return Record(RunInfo.model_validate(run.info), *tables, run.members, run._baseline_members)


def _page(record: Record) -> str:
    from forebay.report.page import render  # only a run that is saved needs it

    return render(record)


def write(run: Run, folder: Path, with_log: bool = False) -> None:
    """Put a run in a folder that has been claimed."""
    record = record_of(run)
    run.info, run.folder = write_results(record, _page(record), folder, with_log).as_dict(), folder


def open_run(folder: PathLike) -> Run:
    """Read a run folder. It needs neither the study's data nor its plugins."""
    return run_of(read_record(Path(folder)), Path(folder))


def guide_curves(*runs: Run) -> pd.DataFrame:
    """For each reservoir and month: the mean level, and the lowest and highest of the monthly means.

    The bounds are over every year of each run's chosen solution, so give a wet, a normal and a dry one.
    A reservoir without a curve is given by its storage.
    """
    return monthly_levels([record_of(run) for run in runs])
