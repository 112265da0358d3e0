"""The signals that components publish, by name."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Literal

from forebay import units
from forebay.engine.graph import Signal
from forebay.errors import InputError, Keys

# The signal that is meant where a component is named alone.
_PRINCIPAL = {"W": ["power"], "m3/s": ["flow", "outflow", "delivered"], "m3": ["storage"], "m": ["level", "stage"]}

Plot = Literal["", "level", "zone", "release", "spill", "power", "quality", "external", "supply", "need"]


@dataclasses.dataclass(frozen=True)
class Published:
    """A signal with a name. `plot` says where the report draws it."""

    signal: Signal
    unit: str
    start: Signal | None = None
    plot: Plot = ""
    saved: bool = True


@dataclasses.dataclass(frozen=True)
class DepthProfile:
    """A quantity down a column of water at each step's end. `values` and `depths` are vectors, top first."""

    values: Signal
    depths: Signal  # of the layers' centres, in m below the surface
    unit: str
    surface: Signal  # its level, in m
    outlets: Mapping[str, Sequence[Signal]]  # the levels at which each can draw, in m
    bed: float | None = None  # its level, if the reservoir has a curve


class Outputs(dict[str, Published]):
    def publish(self, name: str, output: Published, at: Keys) -> None:
        if name in self:
            raise InputError(f"There are two signals named '{name}'. Rename an outlet or a substance.", at)
        self[name] = output

    def principal(self, component: str, unit: str | None) -> list[str]:
        """The signals that a component named alone could stand for, the likeliest first."""
        kinds = [signals for base, signals in _PRINCIPAL.items() if unit is None or units.convertible(unit, base)]
        return [name for signals in kinds for signal in signals if (name := f"{component}.{signal}") in self]
