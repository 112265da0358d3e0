"""What the components of a study have to tell the user."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from forebay.components.adapter import Likeness
from forebay.engine.graph import Signal


class Note(NamedTuple):
    """Something the user should know: `synthetic`, `filled`, `warning` or `note`."""

    kind: str
    text: str


class Flag(NamedTuple):
    """A warning that is given only if `excess` is ever above 0."""

    excess: Signal
    unit: str
    text: str


class Fit(NamedTuple):
    name: str
    x_label: str
    y_label: str
    points: np.ndarray  # a row of x, y and the fitted y for each


class Use(NamedTuple):
    """A demand, a least flow or a flood limit. The signals are in m3/s, and the `causes` add up to `short`."""

    name: str
    kind: str
    wanted: Signal
    short: Signal
    causes: Mapping[str, Signal]
    priority: int


class Remarks:
    def __init__(self) -> None:
        self.notes: list[Note] = []
        self.flags: list[Flag] = []
        self.fits: list[Fit] = []
        self.uses: list[Use] = []
        self.likeness: list[Likeness] = []  # in the same order in every member
        self.marks: dict[str, np.ndarray] = {}  # by profile, a row of step, depth and value for each observation

    def note(self, kind: str, text: str) -> None:
        if Note(kind, text) not in self.notes:
            self.notes.append(Note(kind, text))

    def flag(self, flag: Flag) -> None:
        self.flags.append(flag)

    def fit(self, fit: Fit) -> None:
        self.fits.append(fit)

    def use(self, use: Use) -> None:
        self.uses.append(use)

    def compare(self, likeness: Likeness) -> None:
        self.likeness.append(likeness)

    def mark(self, profile: str, rows: np.ndarray) -> None:
        """Several figures may score the same observations, which are drawn once."""
        self.marks[profile] = np.unique(np.vstack([self.marks.get(profile, rows), rows]), axis=0)
