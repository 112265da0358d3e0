"""Other programs, run once for each candidate."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from forebay.components.base import Component


@dataclass(frozen=True)
class Job:
    """One run of an external program."""

    folder: Path  # a fresh copy, with the inputs written
    variables: Mapping[str, np.ndarray]  # the candidate's values, in each variable's own unit
    cancelled: Callable[[], bool]  # once this is true, end the program and return


class External(Component):
    """A program whose outputs figures can read. Forebay copies its folder, writes its inputs and reads its outputs."""

    folder: str | None = None
    """The program's folder, relative to the study. Each run gets a fresh copy; without it, an empty folder."""
    writes: dict[str, dict[str, Any]] = {}
    """Input files by their path in the copy, each with an adapter's `type` and keys, and `columns` of values."""
    reads: dict[str, str | dict[str, Any]] = {}
    """Outputs by name, each like an entry under `data`. Its files are looked for in the copy."""

    def describe(self) -> str:
        """What will be run, for the user to allow."""
        return type(self).__name__

    def check(self, folder: Path | None, variables: Mapping[str, np.ndarray]) -> Collection[str]:
        """Raise `self.problem(...)` for what can be seen without running. Returns the variables that it uses."""
        return ()

    def run(self, job: Job) -> str:
        """Run to the end, and return what the program last said. An exception fails the candidate.

        Several runs may be under way at once, on threads or on other machines.
        """
        raise NotImplementedError

    def inside(self, path: str, *keys: str | int) -> str:
        """A path within the copy, with forward slashes. One that could lead out of it is refused."""
        either = PureWindowsPath(path)  # which knows both kinds of slash, and drives
        if either.anchor or not either.parts or ".." in either.parts or "\0" in path:
            raise self.problem(
                f"'{path}' is not inside the copy of `folder`. Give a path like inputs/flows.csv.", *keys
            )
        return either.as_posix()
