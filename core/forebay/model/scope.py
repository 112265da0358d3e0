"""What components share while a model is built. Each group keeps its own books."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from forebay.components.base import Component
from forebay.data.dataset import Dataset
from forebay.data.sources import Sources
from forebay.engine.graph import Constant, Forcing, ForwardReference, Signal, State
from forebay.errors import AlreadyReported, Keys
from forebay.model.linear_form import Declarations
from forebay.model.network import Network
from forebay.model.outputs import DepthProfile, Outputs
from forebay.model.readings import Readings
from forebay.model.remarks import Remarks
from forebay.model.variables import Variables
from forebay.study.checker import Checker
from forebay.study.sections import Ensemble
from forebay.timeline import Timeline

Made = TypeVar("Made")


class Data(dict[str, Dataset]):
    """The entries under `data`, and which column each series in the model came from."""

    def __init__(self, sources: Sources) -> None:
        super().__init__()
        self.sources = sources
        self.columns: dict[Forcing, tuple[Dataset, str]] = {}

    def used(self, signal: Forcing, dataset: Dataset, column: str) -> None:
        self.columns[signal] = dataset, column

    def forget(self) -> None:
        """Free the records and the generated series, once the model is assembled and has its own copies."""
        for dataset in self.values():
            dataset.forget()


class Graph:
    """What has been made so far, so that nothing is made twice, and what is known about it."""

    def __init__(self) -> None:
        self._made: dict[Hashable, object] = {}
        self._rises: dict[Signal, Signal] = {}
        self.states: dict[State, Keys] = {}

    def once(self, key: Hashable, make: Callable[[], Made], fits: Callable[[Made], bool] = lambda _made: True) -> Made:
        if key not in self._made or not fits(self._made[key]):  # type: ignore[arg-type]
            self._made[key] = make()
        return self._made[key]  # type: ignore[return-value]

    def add_state(self, state: State, at: Keys) -> State:
        self.states[state] = at
        return state

    def rise(self, signal: Signal) -> Signal | None:
        """How much a value that was given as instants grows over each step."""
        return self._rises.get(signal)

    def set_rise(self, signal: Signal, rise: Signal) -> None:
        self._rises[signal] = rise


class LooseEnds:
    """Checking goes on past a fault, and past a name that is defined further on. This keeps track of both."""

    def __init__(self) -> None:
        self.broken: set[str] = set()
        self.placeholder = ForwardReference()  # stands in for a wrong value
        self.wired = False
        self._pending: list[tuple[Keys, ForwardReference, Callable[[], Signal]]] = []
        self._afterwards: list[tuple[Keys, Callable[[], None]]] = []

    def mark_broken(self, name: str) -> None:
        self.broken.add(name)

    def stop_at(self, signals: Iterable[Signal] = (), names: Iterable[str] = ()) -> None:
        """Go no further if any of these has a fault that is already on the list."""
        if any(signal is self.placeholder for signal in signals) or not self.broken.isdisjoint(names):
            raise AlreadyReported

    def postpone(self, at: Keys, resolve: Callable[[], Signal]) -> Signal:
        self._pending.append((at, reference := ForwardReference(), resolve))
        return reference

    def afterwards(self, at: Keys, work: Callable[[], None]) -> None:
        self._afterwards.append((at, work))

    def wire(self, checker: Checker) -> None:
        """Resolve what was postponed, now that everything has a name."""
        self.wired = True
        for at, reference, resolve in self._pending:
            with checker.catching(at):
                reference.target = resolve()
                if _is_circular(reference):
                    reference.target = None
                    checker.report(at, "This refers to itself. Give it a value of its own.")
        for at, work in self._afterwards if not checker.problems else ():
            with checker.catching(at):
                work()


def _is_circular(signal: Signal) -> bool:
    seen = set()
    while isinstance(signal, ForwardReference) and signal.target is not None and signal not in seen:
        seen.add(signal)
        signal = signal.target
    return signal in seen


class Components(dict[str, Component]):
    """Nodes, policies and their parts, by full name."""

    def add(self, name: str, component: Component) -> None:
        self[name] = component


@dataclass(frozen=True)
class Scope:
    time: Timeline
    seed: int
    member: int
    ensemble: Ensemble | None
    names: frozenset[str]  # of data, nodes, policies and external programs
    external: frozenset[str]
    clock: dict[str, Signal]
    checker: Checker
    data: Data
    variables: Variables
    network: Network
    readings: dict[str, Readings] = field(default_factory=dict)  # by external program
    components: Components = field(default_factory=Components)
    outputs: Outputs = field(default_factory=Outputs)
    profiles: dict[str, DepthProfile] = field(default_factory=dict)
    remarks: Remarks = field(default_factory=Remarks)
    declared: Declarations = field(default_factory=Declarations)
    graph: Graph = field(default_factory=Graph)
    loose_ends: LooseEnds = field(default_factory=LooseEnds)


_CLOCKS: weakref.WeakKeyDictionary[Timeline, dict[str, Signal]] = weakref.WeakKeyDictionary()


def clock_of(time: Timeline) -> dict[str, Signal]:
    """Members that share a timeline share its clock."""
    if time not in _CLOCKS:
        _CLOCKS[time] = {
            "dt": Constant(time.seconds[0]) if time.even else Forcing(time.seconds),
            "month": Forcing(time.month.astype(float)),
            "day_of_year": Forcing(time.day_of_year.astype(float)),
        }
    return _CLOCKS[time]
