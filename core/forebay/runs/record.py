"""A run, as the folder and the report see it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forebay.runs.info import RunInfo


class ProfileTrace(NamedTuple):
    """A profile at the ends of some steps: all of them, unless the run is long."""

    steps: np.ndarray  # counted from 0
    values: np.ndarray  # (representative solution, layer, kept step)
    depths: np.ndarray  # the same, in m below the surface
    levels: np.ndarray  # (representative solution, the surface and then each outlet's level, kept step), in m
    observed: np.ndarray  # a row of step, depth and value for each observation


class Traces(NamedTuple):
    """Everything that has a value for each step."""

    starts: np.ndarray
    ends: np.ndarray
    signals: dict[str, np.ndarray]  # of the chosen solution
    details: dict[str, np.ndarray]  # (representative solution, step)
    schedules: dict[str, np.ndarray]  # (solution, step)
    profiles: tuple[ProfileTrace, ...] = ()  # in the order of `RunInfo.profiles`
    baseline: Mapping[str, np.ndarray] = {}  # `details` for the study's own values, if the run has a baseline


@dataclass(frozen=True)
class Record:
    info: RunInfo
    study: dict[str, Any]
    solutions: pd.DataFrame
    convergence: pd.DataFrame
    traces: Traces
    members: pd.DataFrame = field(default_factory=pd.DataFrame)  # as members.csv
    baseline_members: pd.DataFrame = field(default_factory=pd.DataFrame)  # its figures, for the study's own values

    @property
    def chosen(self) -> pd.Series:
        return self.solutions.loc[self.info.chosen]

    @property
    def feasible(self) -> bool:
        return bool(self.chosen["feasible"])

    def schedule(self, name: str, solution: int) -> np.ndarray:
        return self.traces.schedules[name][self.solutions.index.get_loc(solution)]
