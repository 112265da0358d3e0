"""A plan's network as it is drawn up: nodes, and arcs whose sizes and gains are signals."""

import graphlib
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import forebay as fb
from forebay_plugins.sharing.shares import SPILL, WAY
from forebay_plugins.sharing.simplex import OUTSIDE

# What is settled in turn. A rank is one of these, then a priority, and so on; the lesser rank comes first.
FORCED, PRIORITY, ROOM, LEAST_SPILL = range(4)
Rank = tuple[int, ...]


@dataclass(eq=False)
class Arc:
    tail: int
    head: int
    size: fb.Signal | float = math.inf  # m3/s
    gain: fb.Signal | float = 1.0
    kind: int = WAY
    rank: Rank | None = None
    worth: float = 0.0  # of a unit of flow, at that rank
    cost: float = 0.0  # decides between ways that serve all uses alike
    twin: "Arc | None" = None  # beside it; their flows are reported together


@dataclass
class Turn:
    """`then` flows only once `first` is full."""

    first: Arc
    then: Arc
    surplus: Arc | None = None
    gates: int = 0
    pooled: bool = False  # `first` is the storage of a reservoir with a flood pool


@dataclass
class Draft:
    nodes: int = 0
    arcs: list[Arc] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)
    supplies: dict[int, list[fb.Signal]] = field(default_factory=lambda: defaultdict(list))

    def node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def arc(self, *arguments: Any, **keywords: Any) -> Arc:
        self.arcs.append(arc := Arc(*arguments, **keywords))
        if _fixed(arc.gain) == 0:
            arc.head, arc.gain = OUTSIDE, 1.0
        return arc

    def _twin(self, arc: Arc, **keywords: Any) -> None:
        arc.twin = self.arc(arc.tail, arc.head, 0.0, arc.gain, arc.kind, cost=arc.cost, **keywords)

    def in_turn(self, first: Arc, then: Arc) -> Turn:
        self._twin(first, rank=(FORCED,), worth=1.0)
        if then.kind == SPILL:
            then.rank, then.worth = (LEAST_SPILL,), -1.0
        self.turns.append(turn := Turn(first, then))
        return turn

    def groups(self) -> list[list[Arc]]:
        """The arcs that share a rank equally, from senior to junior. Each gets a twin."""
        by_rank = defaultdict(list)
        for arc in self.arcs:
            if arc.rank and arc.rank[0] == PRIORITY and arc.worth > 0:
                by_rank[arc.rank].append(arc)
        groups = [by_rank[rank] for rank in sorted(by_rank) if len(by_rank[rank]) > 1]
        for arc in (arc for group in groups for arc in group):
            self._twin(arc)
        return groups


def _fixed(value: fb.Signal | float) -> float | None:
    return value.value if isinstance(value, fb.Constant) else None if isinstance(value, fb.Signal) else value


class Tables:
    """A draft as `plan_step` takes it. `values` are the signals that its rows refer to."""

    def __init__(self, draft: Draft) -> None:
        groups = draft.groups()
        self._rows: dict[fb.Signal, int] = {}
        upstream: dict[int, list[int]] = {node: [] for node in range(draft.nodes)}
        for arc in draft.arcs:
            upstream.get(arc.head, []).append(arc.tail)
        place = {node: i for i, node in enumerate(graphlib.TopologicalSorter(upstream).static_order())}
        arcs = sorted(draft.arcs, key=lambda arc: (place.get(arc.head, math.inf), arc.kind == SPILL))
        self._index = {arc: j for j, arc in enumerate(arcs)}
        levels = {rank: i for i, rank in enumerate(sorted({arc.rank for arc in arcs if arc.rank}))}
        jitter = np.random.default_rng(0).uniform(1e-4, 2e-4, len(arcs))  # so that no two ways tie
        table = [
            [
                arc.tail, arc.head, levels[arc.rank] if arc.rank else len(levels), arc.worth, -arc.cost - jitter[j],
                arc.kind, *self.indexes([arc.twin]), *self._value(arc.size), *self._value(arc.gain),
                arc.rank[1] if arc.rank and arc.rank[0] == PRIORITY else 0,
            ]
            for j, arc in enumerate(arcs)
        ]  # fmt: skip
        touching: list[list[int]] = [[] for _ in range(draft.nodes)]
        for j, arc in enumerate(arcs):
            for end in {arc.tail, arc.head} - {OUTSIDE}:
                touching[end].append(j)
        ends = np.cumsum([len(each) for each in touching])
        supplies = [self._row(fb.total(draft.supplies[v])) if draft.supplies[v] else -1 for v in range(draft.nodes)]
        turns = sorted(draft.turns, key=lambda turn: place[turn.first.tail])
        self.arrays = [
            np.array(table),
            np.array([supplies, np.r_[0, ends[:-1]], ends]),
            np.concatenate(touching),
            np.reshape(
                [[*self.indexes([t.first, t.then, t.surplus]), t.gates, t.pooled, *[0] * 4] for t in turns], (-1, 9)
            ),
            np.cumsum([0, *map(len, groups)]),
            self.indexes([arc for group in groups for arc in group]),
        ]
        self.values = list(self._rows) or [fb.Constant(0)]

    def indexes(self, arcs: "list[Arc] | list[Arc | None]") -> np.ndarray:
        return np.array([self._index[arc] if arc else -1 for arc in arcs], float)

    def _row(self, signal: fb.Signal) -> int:
        return self._rows.setdefault(signal, len(self._rows))

    def _value(self, value: Any) -> tuple[int, float]:
        return (self._row(value), 1.0) if (fixed := _fixed(value)) is None else (-1, fixed)
