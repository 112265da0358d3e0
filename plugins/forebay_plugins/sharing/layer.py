"""One step of a plan, now or ahead, as the nodes that are drawn on it see it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import forebay as fb
from forebay_plugins.sharing.draft import PRIORITY, Arc, Draft
from forebay_plugins.sharing.shares import CLAIM
from forebay_plugins.sharing.simplex import OUTSIDE

FLOOD_LIMITS, SHARES, SOURCES = range(3)  # the order within one priority


@dataclass
class Travel:
    """The way through a reach."""

    steps: float  # that it takes
    is_lag: bool
    reach: fb.Settings
    local_inflow: str | None
    arrives: Callable[[int], fb.Signal | float]  # the share of this step's inflow that is through so many steps later
    exact: bool = False


@dataclass
class Place:
    """A node of the network that a plan can see into."""

    b: fb.Builder
    draw: Callable[["Layer"], object]
    claims: bool = False  # it has a priority
    decides: Sequence[fb.Signal] = ()  # promises of the flows that the plan sets
    sources: Mapping[str, fb.Signal] = field(default_factory=dict)  # what is there at each node that it withdraws from
    weather: Sequence[fb.Signal] = ()  # what is known ahead only if inflows are
    travel: Travel | None = None
    caution: str = ""  # a warning, if any use lies below it
    delay: int = 0  # the whole steps that water is taken to need to pass it
    lead: int = 0  # the most steps that a release takes to get here
    horizon: int = 0  # the last step ahead at which the plan follows it


@dataclass
class Sheet:
    """What the layers of one plan share."""

    places: Mapping[str, Place]
    ahead: Callable[[fb.Signal, int], fb.Signal]
    promises: Mapping[fb.Signal, Sequence[Any]]  # a flow that the plan sets, now and in each step ahead
    remembered: Mapping[Any, fb.Signal]  # for each of those, what the last step's plan had
    unreleased: Callable[[fb.Signal], fb.Signal]  # what a signal that is seen ahead would be if those were all 0
    draft: Draft = field(default_factory=Draft)
    nodes: dict[tuple[str, int], int] = field(default_factory=dict)
    taps: dict[tuple[str, int], int] = field(default_factory=dict)
    decisions: dict[Any, Arc] = field(default_factory=dict)  # by promise
    explained: dict[str, list[Arc]] = field(default_factory=dict)  # a use's claim now, and on a release's arrival
    guesses: list[fb.Signal] = field(default_factory=list)


class Layer:
    def __init__(self, sheet: Sheet, name: str, step: int) -> None:
        self._sheet, self._name, self.place = sheet, name, sheet.places[name]
        self.step, self.draft = step, sheet.draft
        self.node = sheet.nodes[name, step]
        self.later = sheet.nodes.get((name, step + 1), OUTSIDE)

    def ahead(self, signal: fb.Signal) -> fb.Signal:
        """A signal in this layer's step."""
        return self._sheet.ahead(signal, self.step) if self.step else signal

    def need(self, signal: fb.Signal) -> fb.Signal:
        """A use's need in this layer's step. One that hangs on releases still to come is not known, so err high."""
        expected = self.ahead(signal)
        if not (self.step and self.place.lead) or (unreleased := self._sheet.unreleased(expected)) is expected:
            return expected
        self.place.b.warn(
            "its need depends on what is released while its water is on the way. The plan allows for the greater "
            "need, so some water may pass unused. To settle the need at the time of release, let it follow a "
            f"`previous` value with `steps: {self.place.lead}` and an `initial`."
        )
        return expected.at_least(unreleased)

    def guessed(self, flow: fb.Signal) -> fb.Signal:
        """A flow that may hang on the plan itself. The plan is then first made without it."""
        guess = self.place.b.promise()
        guess.target = flow
        self._sheet.guesses.append(guess)
        return guess

    def supply(self, flow: fb.Signal) -> None:
        self.draft.supplies[self.node].append(flow)

    def tap(self, source: str) -> int:
        """The node from which a source's water can be withdrawn."""
        return self._sheet.taps.get((source, self.step), self._sheet.nodes[source, self.step])

    def offer(self, node: int) -> None:
        self._sheet.taps[self._name, self.step] = node

    def send(self, tail: int, to: str | None, *size: Any, gain: fb.Signal | float = 1.0, **keywords: Any) -> Arc:
        """An arc to a node of the network, at the step in which the water gets through it."""
        head, arrives = entry(self._sheet, to, self.step)
        return self.draft.arc(tail, head, *size, gain=gain * arrives, **keywords)

    def rank(self, priority: int, part: int, order: int = 0) -> tuple[int, ...]:
        """Uses compete for the same water if they are equally far from their horizons. The earlier comes first."""
        return PRIORITY, priority, part, self.step - self.place.horizon, order

    def claim(self, priority: int) -> dict[str, Any]:
        """The keywords of an arc that serves a use."""
        return {"kind": CLAIM, "rank": self.rank(priority, SHARES), "worth": 1.0}

    def decide(self, promise: Any, arc: Arc) -> None:
        self._sheet.decisions[self._sheet.promises[promise][self.step]] = arc

    def explain(self, claim: Arc) -> None:
        if self.step in (0, self.place.lead):
            self._sheet.explained.setdefault(self._name, []).append(claim)


def entry(sheet: Sheet, to: str | None, step: int) -> tuple[int, fb.Signal | float]:
    """Where water that is sent to a node enters the plan, and the share of it that does."""
    if to is None or (place := sheet.places.get(to)) is None or (to, step + place.delay) not in sheet.nodes:
        return OUTSIDE, 1.0
    exact = place.travel and place.travel.exact and step == 0  # later releases are taken as steady
    return sheet.nodes[to, step + place.delay], place.travel.arrives(place.delay) if place.travel and exact else 1.0
