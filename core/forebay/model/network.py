"""Where water goes: the streams between nodes, and each node's account."""

from __future__ import annotations

import graphlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from forebay.engine.graph import Constant, ForwardReference, Signal, State, total
from forebay.errors import Keys, suggest
from forebay.model.linear_form import LinearForm
from forebay.study.checker import Checker


class Stream(NamedTuple):
    """Water that a node sends on. With no `to`, it leaves the system."""

    source: str  # the node or outlet, such as upper.turbines
    node: str
    to: str | None
    flow: Signal
    rise: Signal  # how much the flow grows from the step's start to its end
    carries: Mapping[str, Signal]
    at: Keys


class Draw(NamedTuple):
    """Water that one node takes from another. A pump has no `priority`, and takes it before anything else moves."""

    node: str
    source: str
    wanted: Signal
    flow: ForwardReference
    carries: dict[str, ForwardReference]
    at: Keys
    available: ForwardReference  # to all that draw there
    priority: int | None


class Supply(NamedTuple):
    available: Signal
    drawn: ForwardReference
    carries: Mapping[str, Signal]


@dataclass
class Account:
    """A node's water. Flows are in m3/s."""

    inflow: ForwardReference | None = None
    rise: ForwardReference = field(default_factory=ForwardReference)
    loads: dict[str, ForwardReference] = field(default_factory=dict)
    gains: list[Signal] = field(default_factory=list)
    losses: list[Signal] = field(default_factory=list)
    stores: list[State] = field(default_factory=list)
    supply: Supply | None = None  # to pumps
    offer: Supply | None = None  # to withdrawals


def _serve(draws: Iterable[Draw], supplies: Mapping[str, Supply], linear: LinearForm) -> None:
    """Each in turn, out of what those before it have left."""
    taken: dict[str, list[Signal]] = defaultdict(list)
    for draw in draws:
        if supply := supplies.get(draw.source):
            left = supply.available - total(taken[draw.source])
            draw.available.target, draw.flow.target = supply.available, draw.wanted.at_most(left).at_least(0)
            linear.limited(draw.flow.target, draw.wanted, left)
            taken[draw.source].append(draw.flow)
            for substance, carried in draw.carries.items():
                carried.target = supply.carries.get(substance, Constant(0.0))
    for name, supply in supplies.items():
        supply.drawn.target = total(taken[name])


class Network:
    def __init__(self, names: list[str]) -> None:
        self.accounts = {name: Account() for name in names}
        self.streams: list[Stream] = []
        self.draws: list[Draw] = []
        self.tapped: set[str] = set()  # the nodes that others withdraw from
        self.order: list[str] = []  # from upstream to downstream
        self.constituents: list[str] = []  # the substances that travel with the water
        self.heated = False  # whether one of them is the temperature

    def follow(self, constituents: Iterable[str], heated: bool) -> None:
        self.constituents, self.heated = list(dict.fromkeys(constituents)), heated

    def tap(self, sources: Iterable[str]) -> None:
        self.tapped.update(sources)

    def add_stream(self, stream: Stream) -> None:
        self.streams.append(stream)

    def add_draw(self, draw: Draw) -> None:
        self.draws.append(draw)

    def connect(self, checker: Checker, broken: set[str], linear: LinearForm) -> None:
        """Give each node the sum of what was sent to it, once every node has been built."""
        withdrawals = [draw for draw in self.draws if draw.priority is not None]
        for source in dict.fromkeys(draw.source for draw in withdrawals):
            self._tap_stream(source)
        arriving: dict[str | None, list[Stream]] = defaultdict(list)
        for stream in self.streams:
            if stream.to is not None and stream.to not in self.accounts:
                checker.report(stream.at, f"There is no node '{stream.to}'. {suggest(stream.to, self.accounts)}")
            elif stream.to is not None and stream.to not in broken and self.accounts[stream.to].inflow is None:
                checker.report(stream.at, f"'{stream.to}' takes no water in. Send it to a junction or a reservoir.")
            else:
                arriving[stream.to].append(stream)
        try:
            upstream = {name: [stream.node for stream in arriving[name]] for name in self.accounts}
            for draw in withdrawals:
                upstream[draw.node] += [draw.source] * (draw.source in self.accounts)
            self.order = list(graphlib.TopologicalSorter(upstream).static_order())
        except graphlib.CycleError as error:
            self._report_loop(checker, error.args[1])
            return
        for name, account in self.accounts.items():
            streams = arriving[name]
            if account.inflow is not None:
                account.inflow.target = total(stream.flow for stream in streams)
            account.rise.target = total(stream.rise for stream in streams)
            for substance, load in account.loads.items():
                load.target = total(s.flow * s.carries[substance] for s in streams if substance in s.carries)
        pumped = [draw for draw in self.draws if draw.priority is None]
        supplies = {name: account.supply for name, account in self.accounts.items() if account.supply}
        offers = {name: account.offer for name, account in self.accounts.items() if account.offer}
        for draw in self.draws:
            if draw.source in broken or draw.source in (supplies if draw.priority is None else offers):
                continue
            if draw.priority is None:
                checker.report(draw.at, f"'{draw.source}' is not a reservoir. {suggest(draw.source, supplies)}")
            elif draw.source in self.accounts:
                checker.report(draw.at, f"Water leaves '{draw.source}' in several ways. Draw on a junction instead.")
            else:
                checker.report(draw.at, f"There is no node '{draw.source}'. {suggest(draw.source, self.accounts)}")
        _serve(pumped, supplies, linear)
        _serve(sorted(withdrawals, key=lambda draw: draw.priority or 0), offers, linear)

    def _tap_stream(self, node: str) -> None:
        """A node that makes no offer of its own gives what it would send on."""
        own = [i for i, stream in enumerate(self.streams) if stream.node == node]
        if len(own) == 1 and self.accounts[node].offer is None:
            stream = self.streams[own[0]]
            self.accounts[node].offer = offer = Supply(stream.flow, ForwardReference(), stream.carries)
            self.streams[own[0]] = stream._replace(flow=(stream.flow - offer.drawn).at_least(0), rise=Constant(0.0))

    def _report_loop(self, checker: Checker, loop: list[str]) -> None:
        written = list(self.accounts).index
        links = set(itertools.pairwise(loop))
        moves = [(s.node, s.to or "", s.at) for s in self.streams] + [(d.source, d.node, d.at) for d in self.draws]
        *_, at = max((move for move in moves if move[:2] in links), key=lambda m: written(m[0]) - written(m[1]))
        checker.report(
            at, f"Water flows in a loop: {' -> '.join(loop)}. Send it downstream, or use a pump to lift it back."
        )

    def side_exits(self) -> list[Stream]:
        """Streams that leave the system from a node whose others go on, which is often an oversight."""
        going_on = {stream.node for stream in self.streams if stream.to is not None}
        return [stream for stream in self.streams if stream.to is None and stream.node in going_on]

    def gained(self) -> Signal:
        return total(flow for account in self.accounts.values() for flow in account.gains)

    def lost(self) -> Signal:
        """All that leaves the system: by evaporation and the like, and in streams with no `to`."""
        losses = [flow for account in self.accounts.values() for flow in account.losses]
        return total(losses + [stream.flow for stream in self.streams if stream.to is None])

    def exchanges(self) -> dict[str, tuple[Signal, Signal]]:
        """For each node, all that enters it and all that leaves it."""
        entering = {name: list(account.gains) for name, account in self.accounts.items()}
        leaving = {name: list(account.losses) for name, account in self.accounts.items()}
        moves = [(s.node, s.to, s.flow) for s in self.streams] + [(d.source, d.node, d.flow) for d in self.draws]
        for source, target, flow in moves:
            leaving[source].append(flow)
            if target is not None:
                entering[target].append(flow)
        return {name: (total(entering[name]), total(leaving[name])) for name in self.accounts}
