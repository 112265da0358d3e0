"""Reading solutions to score or to start from: a table, a solutions.nc, a run folder or a run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from forebay import units
from forebay.components.adapter import Adapter, Series
from forebay.data.reading import about, pick, recognise
from forebay.errors import InputError, suggest
from forebay.files import as_text
from forebay.model.variables import Decision, Variables
from forebay.registry import Registry
from forebay.runs import netcdf
from forebay.runs.folder import intact, read_info
from forebay.runs.ownership import INFO
from forebay.runs.record import Record
from forebay.runs.replacing import settle

Source: TypeAlias = Record | pd.DataFrame | pd.Series | Mapping[str, float] | str | os.PathLike[str]
_NO_TIMES = np.empty(0, "M8[s]")


class Given:
    """Columns of variables, and schedules by solution number."""

    def __init__(self, source: Source, registry: Registry) -> None:
        self.name = "The solutions"
        self.columns: Mapping[str, Series] = {}
        self.schedules: dict[str, dict[int, np.ndarray]] = {}
        self.units: dict[str, str] = {}
        if isinstance(source, Record):
            self._take_table(source.solutions)
            self.units = {variable.name: variable.unit for variable in source.info.variables}
            self.schedules = {
                name: dict(zip(source.solutions.index, rows)) for name, rows in source.traces.schedules.items()
            }
        elif isinstance(source, pd.DataFrame | pd.Series | Mapping):
            self._take_table(source if isinstance(source, pd.DataFrame) else pd.DataFrame([dict(source)]))
        elif Path(source).is_dir():
            settle(Path(source))
            self._take_file(Path(source) / "solutions.csv", registry)
        else:
            self._take_file(Path(source), registry)

    def _take_table(self, table: pd.DataFrame) -> None:
        table = table.reset_index() if table.index.name == "solution" else table
        self.columns = {
            str(name): Series(_NO_TIMES, pd.to_numeric(column, errors="coerce").to_numpy(float))
            for name, column in table.items()
        }

    def _take_file(self, path: Path, registry: Registry) -> None:
        self.name = path.name
        if not path.is_file():
            raise InputError(f"There is no file {path}. Give a table of solutions, a solutions.nc or a run folder.")
        if path.suffix != ".nc":
            with about(path):
                adapter = registry.component(recognise(path, registry), Adapter)
                self.columns = adapter().read_columns(path)
        if (path.parent / INFO).exists() and path.stem == "solutions":
            with intact(path.parent):
                self.units = {variable.name: variable.unit for variable in read_info(path.parent).variables}
        beside = path if path.suffix == ".nc" else path.with_name("solutions.nc")
        if beside.exists():
            arrays = netcdf.read(beside)
            if "solution" not in arrays:
                raise InputError(f"{beside} holds no solutions. Give the solutions.nc of a run.")
            labels = arrays["solution"].values
            self.schedules = {
                n: dict(zip(labels, a.values)) for n, a in arrays.items() if a.dimensions == ("solution", "time")
            }
            if beside == path:
                self.columns = {
                    n: Series(_NO_TIMES, a.values.astype(float), a.attributes.get("units", ""))
                    for n, a in arrays.items()
                    if a.dimensions == ("solution",)
                }

    def column(self, name: str) -> Series | None:
        with about(Path(self.name)):
            return pick(self.columns, name) or pick(self.columns, as_text(name))

    def variable(self, variable: Decision, labels: np.ndarray | None) -> np.ndarray:
        stated = self.units.get(variable.name, variable.unit)
        if (
            variable.per == "step"
            and labels is not None
            and set(labels) <= self.schedules.get(variable.name, {}).keys()
        ):
            rows = np.array([self.schedules[variable.name][label] for label in labels])
            if rows.shape[1] != len(variable.value):
                raise InputError(
                    f"{self.name}: '{variable.name}' has {rows.shape[1]} steps, and the study {len(variable.value)}. "
                    "A schedule fits only a run of its own length; set `time` to match."
                )
            if variable.blocks is not None and (variable.packed(rows)[:, variable.blocks] != rows).any():
                raise InputError(
                    f"{self.name}: '{variable.name}' changes at steps where the study holds it. "
                    "Set `every` and `time` as they were for these solutions, or remove `every`."
                )
            return self._converted(variable.packed(rows), stated, variable)
        if variable.blocks is not None and self.column(f"{variable.name}[{variable.width + 1}]") is not None:
            raise InputError(
                f"{self.name} has more than {variable.width} columns of '{variable.name}'. "
                "Give one for each span of `every`, or remove `every`."
            )
        columns = []
        for name in variable.columns:
            if (series := self.column(name)) is None:
                raise InputError(
                    f"{self.name} has no column '{name}'. Add one for every variable. {suggest(name, self.columns)}"
                )
            if len(blank := np.flatnonzero(~np.isfinite(series.values))):
                where = f"row {blank[0] + 1}" if series.lines is None else f"line {series.lines[blank[0]]}"
                raise InputError(f"{self.name}, {where}: '{name}' has no number. Fill it in, or remove the row.")
            columns.append(self._converted(series.values, series.unit or stated, variable))
        return np.column_stack(columns)

    def _converted(self, values: np.ndarray, unit: str, variable: Decision) -> np.ndarray:
        with about(Path(self.name)):
            return values if unit == variable.unit else units.convert(values, unit, variable.unit)


def read_solutions(source: Source, variables: Variables, registry: Registry) -> tuple[np.ndarray, np.ndarray]:
    """Candidates, a row each, and their numbers: the source's own if it has them."""
    given = Given(source, registry)
    if not variables:
        raise InputError("The study has no variables for these solutions to set. Add them under `variables`.")
    try:
        numbers = given.column("solution")
    except InputError:  # a column of names is one more to ignore
        numbers = None
    labels = None
    if numbers and np.isfinite(numbers.values).all() and len(set(numbers.values.round())) == len(numbers.values):
        labels = numbers.values.round().astype(int)
    candidates = np.hstack([given.variable(variable, labels) for variable in variables.values()])
    if not len(candidates):
        raise InputError(f"{given.name} has no rows. Give at least one solution.")
    return candidates, np.arange(len(candidates)) if labels is None else labels
