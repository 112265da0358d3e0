"""What policies need to know about a cascade."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

import forebay as fb

Months = list[Annotated[int, Field(ge=1, le=12)]]


class Cascade:
    """The built network, as a policy reads it. `balance` names a preliminary balance to take storages from."""

    def __init__(self, b: fb.Builder, policy: fb.Settings, balance: str | None = None) -> None:
        self.b, self.policy, self.balance = b, policy, balance
        self.below: dict[str, list[str]] = defaultdict(list)
        self.plants: dict[str, list[str]] = defaultdict(list)
        for stream in b.streams:
            if stream.to is not None:
                self.below[stream.node].append(stream.to)
            if getattr(b.component(stream.source), "installed_power", None):
                self.plants[stream.node].append(stream.source)

    def check_reservoirs(self, names: Sequence[str], key: str) -> None:
        for i, name in enumerate(names):
            if not isinstance(self.b.component(name), fb.Reservoir):
                known = [node for node in self.b.nodes if isinstance(self.b.component(node), fb.Reservoir)]
                raise self.policy.problem(f"'{name}' is not a reservoir. {fb.suggest(name, known)}", key, i)
            if name in names[:i]:
                raise self.policy.problem(f"'{name}' is listed twice. Remove one.", key, i)

    def storage(self, reservoir: str) -> fb.Signal:
        name = f"{self.balance}.{reservoir}" if self.balance else reservoir
        return self.b.read(f"{name}.storage", "m3", self.policy, "balance")

    def filling(self, reservoir: str) -> fb.Signal:
        name = f"{self.balance}.{reservoir}" if self.balance else reservoir
        return self.b.read(f"{name}.filling", "", self.policy, "balance")

    def capacity(self, reservoir: str) -> fb.Signal:
        return self.b.read(f"{reservoir}.capacity", "m3", self.policy)

    def installed(self, plant: str) -> fb.Signal:
        return self.b.read(f"{plant}.installed_power", "W", self.policy)

    def downstream(self, nodes: Sequence[str]) -> list[str]:
        """The nodes, and all that their water can reach."""
        reached = dict.fromkeys(pending := list(nodes))
        while pending:
            fresh = [node for node in dict.fromkeys(self.below[pending.pop()]) if node not in reached]
            reached |= dict.fromkeys(fresh)
            pending += fresh
        return list(reached)

    def power_below(self, reservoir: str) -> fb.Signal:
        """The installed power of a reservoir's own plants and of all that its water can pass."""
        return fb.total(self.installed(plant) for node in self.downstream([reservoir]) for plant in self.plants[node])


class Season(fb.Settings):
    """Wet is when an inflow is above a threshold, and dry when it is below."""

    inflow: fb.Flow
    """Usually a `moving_mean` of the system's inflow."""
    threshold: fb.Flow
    """Between dry and wet."""
    months: Months | None = None
    """The only months, 1 to 12, in which the season's rule applies. By default all."""

    def is_on(self, b: fb.Builder, wet: bool) -> fb.Signal:
        """1 in the wet (or the dry) season, else 0."""
        listed = np.isin(range(1, 13), range(1, 13) if self.months is None else self.months)
        possible = b.time.by_month(listed) >= 0.5
        inflow, threshold = b.signal(self.inflow), b.signal(self.threshold)
        return b.apply(_exceeds, *((inflow, threshold) if wet else (threshold, inflow)), fb.Forcing(possible * 1.0))


def _exceeds(value: float, other: float, possible: float) -> float:
    return possible if value > other else 0.0
