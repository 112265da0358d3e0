"""The result of a simulation or a search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forebay.components.adapter import Adapter
from forebay.errors import InputError, suggest
from forebay.files import whole_file
from forebay.registry import Plugins, Registry
from forebay.study.checker import Checker
from forebay.study.document import Document, plain

if TYPE_CHECKING:
    import xarray as xr

    from forebay.study.study import PathLike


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
    """Hypervolume against evaluations, by seed. Empty for a simulation."""
    _starts: np.ndarray
    _ends: np.ndarray
    _signals: dict[str, np.ndarray]
    _details: dict[str, np.ndarray]  # (representative solution, step)
    _schedules: dict[str, np.ndarray]  # (solution, step)
    folder: Path | None = field(default=None)
    """Where the run is saved, if it is."""

    def __repr__(self) -> str:
        return f"<Run {self.info['title']!r}: {len(self.solutions)} solutions>"

    @property
    def chosen(self) -> pd.Series:
        """The chosen solution's row of `solutions`."""
        return self.solutions.loc[self.info["chosen"]]

    @property
    def objectives(self) -> dict[str, float]:
        """The chosen solution's objectives, constraints and reported figures."""
        return {figure["name"]: float(self.chosen[figure["name"]]) for figure in self.info["figures"]}

    @property
    def feasible(self) -> bool:
        return bool(self.chosen["feasible"])

    @cached_property
    def series(self) -> xr.Dataset:
        """Every signal by time, with its unit under `units`. Not all are SI: power is in MW."""
        import xarray as xr

        about = self.info["signals"]
        signals = {name: ("time", values, {"units": about[name]["unit"]}) for name, values in self._signals.items()}
        return xr.Dataset(signals, {"time": self._starts, "time_end": ("time", self._ends)})

    @cached_property
    def schedules(self) -> xr.Dataset:
        """The variables that have a value for each step, by solution and time."""
        import xarray as xr

        unit = {variable["name"]: variable["unit"] for variable in self.info["variables"]}
        arrays = {
            name: (("solution", "time"), values, {"units": unit[name]}) for name, values in self._schedules.items()
        }
        return xr.Dataset(arrays, {"solution": self.solutions.index.to_numpy(), "time": self._starts})

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write a run folder."""
        from forebay.runs.folder import claimed, write_results

        with claimed(Path(folder), overwrite=overwrite) as path:
            write_results(self, path)
        return path

    def export(
        self, to: str, path: PathLike, *, select: Sequence[str] = (), plugins: Plugins = (), **options: Any
    ) -> list[Path]:
        """Write results for another program. `select` names signals, and `options` go to the adapter."""
        registry = Registry(plugins)
        writers = [name for name, cls in registry.of_kind(Adapter).items() if cls.write is not Adapter.write]
        if to not in writers:
            raise InputError(f"There is no format '{to}'. {suggest(to, writers)}")
        for name in select:
            if name not in self._signals:
                raise InputError(f"The run has no signal '{name}'. {suggest(name, self._signals)}")
        for key in sorted(options.keys() & Adapter.model_fields.keys()):
            raise InputError(
                f"`{key}` is a setting for reading. Leave it out: series are written as they are, each with its unit."
            )
        checker, adapter = Checker(Document({}, {}), registry), None
        with checker.catching(()):
            adapter = checker.validate(Adapter, {**plain(options), "type": to}, ())
        checker.finish()
        assert adapter is not None
        return adapter.write(self, Path(path), list(select))

    def figures(self, solution: int | None = None) -> Mapping[str, Any]:
        """The report's Plotly figures by name, for the chosen solution or another of the representative ones."""
        from forebay.report.page import all_figures

        return all_figures(self, solution)

    def report(self, path: PathLike) -> Path:
        """Write the report as one HTML file."""
        from forebay.report.page import render

        page = render(self)
        with whole_file(Path(path)) as draft:
            draft.write_text(page, encoding="utf-8")
        return Path(path)
