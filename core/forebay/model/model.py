"""A study as a graph of signals: all that the layers above need of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from forebay.components.base import Component
from forebay.engine.graph import Signal, State
from forebay.model.external import Coupled
from forebay.model.figures import Figure
from forebay.model.linear_form import Declarations
from forebay.model.network import Network
from forebay.model.outputs import DepthProfile, Published
from forebay.model.remarks import Note, Remarks
from forebay.model.scope import Data
from forebay.model.variables import Variables
from forebay.timeline import Timeline


@dataclass(frozen=True)
class Model:
    time: Timeline
    dt: Signal
    seed: int
    data: Data
    variables: Variables
    network: Network
    components: Mapping[str, Component]
    outputs: Mapping[str, Published]
    profiles: Mapping[str, DepthProfile]
    states: Sequence[State]
    figures: Sequence[Figure]
    inputs: Mapping[str, Mapping[str, Signal]]  # by figure, then by field
    declared: Declarations
    remarks: Remarks
    coupled: Sequence[Coupled]


def notes_of(models: Sequence[Model]) -> list[Note]:
    """What all the members have to tell, each thing once."""
    return list(dict.fromkeys(note for model in models for note in model.remarks.notes))
