"""One candidate through a study's external programs: write their inputs, run them, and read their outputs."""

from __future__ import annotations

import contextlib
import shutil
import stat
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forebay.api.run import Run, run_of
from forebay.components.adapter import Adapter
from forebay.components.external import Job
from forebay.data.reading import find_files
from forebay.data.sources import Sources
from forebay.engine.program import Program
from forebay.errors import InputError
from forebay.model.external import Coupled, Written
from forebay.model.model import Model
from forebay.model.readings import Reading
from forebay.model.remarks import Note
from forebay.registry import Registry
from forebay.runs.external_log import Outputs
from forebay.runs.info import NoteInfo, RunInfo, SignalInfo
from forebay.runs.record import Record, Traces
from forebay.search.scoring import describe
from forebay.study.checker import Checker
from forebay.study.document import Document

_adapters_in_use = threading.Lock()  # NetCDF's library, for one, is not safe on threads


class _Input(NamedTuple):
    adapter: Adapter
    signals: dict[str, SignalInfo]
    chosen: bool
    program: Program  # gives each signal, and then the start of each that is a state

    @classmethod
    def of(cls, written: Written, steps: int) -> _Input:
        outputs = written.columns.values()
        recorded = [output.signal for output in outputs] + [output.start for output in outputs if output.start]
        about = {n: SignalInfo(unit=c.unit, plot=c.plot, at_end=bool(c.start)) for n, c in written.columns.items()}
        return cls(written.adapter, about, written.chosen, Program(recorded, [], steps))


class _Step(NamedTuple):
    coupled: Coupled
    inputs: dict[str, _Input]
    places: dict[Reading, slice]


class Exchange:
    """For one member of a study. It holds no graph, so it can be sent to another machine."""

    def __init__(self, model: Model, info: RunInfo, registry: Registry, kept: Path) -> None:
        self._time, self._variables = model.time, list(model.variables.values())
        self._reserved, self._zone = model.variables.reserved, model.data.sources.clock.zone
        self._components, self._kept = registry.components, kept
        synthetic = [
            NoteInfo(kind=note.kind, text=note.text) for note in model.remarks.notes if note.kind == "synthetic"
        ]
        self._info = info.but(figures=[], chosen=0, chosen_as="", notes=synthetic)
        self._steps = [
            _Step(
                replace(coupled, writes={}, readings={}),
                {path: _Input.of(written, len(model.time)) for path, written in coupled.writes.items()},
                {reading: place for reading, (_, place) in coupled.readings.items()},
            )
            for coupled in model.coupled
        ]

    @cached_property
    def _registry(self) -> Registry:
        return Registry(self._components)

    def outputs(self, candidate: np.ndarray, cancelled: Callable[[], bool]) -> Outputs:
        whole, notes = np.append(candidate, np.zeros(self._reserved)), list[Note]()
        for step in self._steps:
            with tempfile.TemporaryDirectory(prefix="forebay-", ignore_cleanup_errors=True) as scratch:
                said, folder = "", Path(scratch)
                try:
                    self._prepare(step, folder, whole)
                    values = {variable.name: candidate[variable.span] for variable in self._variables}
                    said = "" if cancelled() else step.coupled.settings.run(Job(folder, values, cancelled))
                    with _adapters_in_use:
                        notes += self._read(step, folder, whole)
                except Exception as error:  # someone else's program, or their plugin
                    why = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                    why = f"{step.coupled.name} failed: {why}" + (f"\n{said}" if said else "")
                    if not cancelled():
                        self._keep(folder, why)
                    return Outputs(np.empty(0), f"{why}\nThe first failure's folder is kept as {self._kept}", [])
        return Outputs(whole[len(candidate) :], "", list(dict.fromkeys(notes)))

    def _prepare(self, step: _Step, folder: Path, whole: np.ndarray) -> None:
        coupled = step.coupled
        for name in coupled.contents:
            if name.endswith("/"):
                (folder / name).mkdir()
            else:
                assert coupled.folder is not None
                copy = Path(shutil.copy2(coupled.folder / name, folder / name))
                copy.chmod(copy.stat().st_mode | stat.S_IWUSR)
        for pattern in (pattern for entry in coupled.reads.values() for pattern in entry["file"]):
            with contextlib.suppress(InputError):  # an output of some earlier run must not pass for this one's
                for path in find_files(pattern, [folder]):
                    path.unlink()
        for name, given in step.inputs.items():
            run = self._as_run(given, whole)
            with _adapters_in_use:
                given.adapter.write_input(run, folder / name, list(given.signals) if given.chosen else [])

    def _as_run(self, given: _Input, whole: np.ndarray) -> Run:
        """Adapters write runs, so the candidate is made into one."""
        block = given.program.run(whole[None])
        if block.failures:
            raise InputError(f"It was not run, since {describe(block.failures[0], self._time)}.")
        starts = iter(block.series[len(given.signals) :, 0, 0].tolist())
        about = {n: s.model_copy(update={"initial": next(starts)}) if s.at_end else s for n, s in given.signals.items()}
        row: dict[str, Any] = {"feasible": True}
        for variable in self._variables:
            row |= {} if variable.per == "step" else dict(zip(variable.columns, whole[variable.span]))
        schedules = {v.name: whole[None, v.span] for v in self._variables if v.per == "step"}
        traces = Traces(self._time.starts, self._time.ends, dict(zip(about, block.series[:, 0])), {}, schedules)
        solutions = pd.DataFrame(row, pd.Index([0], name="solution"))
        return run_of(Record(self._info.but(signals=about), {}, solutions, pd.DataFrame(), traces))

    def _read(self, step: _Step, folder: Path, whole: np.ndarray) -> list[Note]:
        checker, notes = Checker(Document({}, {}), self._registry), []
        sources = Sources(checker, [folder], zone=self._zone)

        def note(kind: str, text: str) -> None:
            notes.append(Note(kind, f"{step.coupled.name}: {text}"))

        for entry, raw in step.coupled.reads.items():
            for pattern in raw["file"]:
                try:
                    find_files(pattern, [folder])
                except InputError:
                    raise InputError(f"It wrote no {pattern}. Check the path under `reads`.") from None
            with checker.catching(()):
                dataset = sources.dataset(entry, raw, self._time, 0, note)
                for reading, place in step.places.items():
                    if reading.entry == entry:
                        column = reading.column or dataset.only_name()
                        whole[place] = dataset.aligned(column, reading.unit, at_end=reading.at_end).values
            checker.finish()
        if self._zone is None and len(sources.clock.seen) > 1:
            raise InputError("Its outputs are in several time zones. Set `zone` under `time`.")
        if not np.isfinite(whole).all():
            raise InputError("An output is infinite.")
        return notes

    def _keep(self, folder: Path, why: str) -> None:
        """Only the first failure can make the folder, so the disk does not fill."""
        with contextlib.suppress(OSError):
            self._kept.mkdir(0o700)
            (self._kept / "forebay-failure.txt").write_text(why + "\n", encoding="utf-8")
            for path in folder.iterdir():
                shutil.move(path, self._kept)
