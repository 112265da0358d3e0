"""A first water balance, made before any release is decided."""

from collections import defaultdict
from typing import ClassVar

from pydantic import Field

import forebay as fb
from forebay_plugins.reservoirs.outlets import filling
from forebay_plugins.rules.cascade import Cascade


def _storage_before_release(
    storage: float, inflow: float, losses: float, capacity: float, dt: float
) -> tuple[float, float]:
    expected = min(max(storage + (inflow - losses) * dt, 0.0), capacity)
    return expected, filling(expected, capacity)


class PreliminaryBalance(fb.Policy):
    """Each reservoir's storage after this step's inflow and evaporation, and before its plants run.

    What a listed reservoir's plants will send is not known yet, so it is guessed as the reservoir's filling
    times `guess`. Its gates are taken to pass their requests, and its spill to be nothing. Publishes
    `RESERVOIR.storage` and `RESERVOIR.filling`, held between empty and full.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eq. 1"
    reservoirs: list[str] = Field(min_length=1)
    """In any order."""
    guess: dict[str, fb.Flow] = {}
    """By plant, its flow from a full reservoir. By default its `max_flow`."""

    def build(self, b: fb.Builder) -> None:
        cascade = Cascade(b, self)
        cascade.check_reservoirs(self.reservoirs, "reservoirs")
        plants = [plant for reservoir in self.reservoirs for plant in cascade.plants[reservoir]]
        for plant in self.guess.keys() - set(plants):
            raise self.problem(
                f"'{plant}' is no plant of these reservoirs. {fb.suggest(plant, plants)}", "guess", plant
            )
        undecided = set(cascade.downstream([r for r in self.reservoirs if cascade.plants[r]]))
        leaving: dict[str, list[fb.Stream]] = defaultdict(list)
        for stream in b.streams:
            leaving[stream.node].append(stream)

        arriving: dict[str | None, list[fb.Signal]] = defaultdict(list)
        for node in b.nodes:
            inflow, stores = fb.total(arriving[node]), isinstance(b.component(node), fb.Reservoir)
            gates = {s.source: self._request(b, s.source) for s in leaving[node] if s.source not in plants}
            if node in self.reservoirs:
                losses = b.read(f"{node}.potential_evaporation", "m3/s", self)
                losses = fb.total([losses, *gates.values()]) if cascade.plants[node] else losses
                storage, share = b.apply(
                    _storage_before_release, cascade.storage(node), inflow, losses, cascade.capacity(node), b.dt
                )
                b.publish(f"{node}.storage", storage, "m3")
                b.publish(f"{node}.filling", share, "")
            for i, stream in enumerate(leaving[node]):
                if node not in undecided:
                    flow = stream.flow
                elif stream.source in plants:
                    given = self.guess.get(stream.source)
                    flow = share * (b.signal(given) if given else b.read(f"{stream.source}.max_flow", "m3/s", self))
                else:  # any other node is taken to pass on what it gets, by its first way out
                    flow = gates[stream.source] if stores else inflow * (i == 0)
                arriving[stream.to].append(flow)

    @staticmethod
    def _request(b: fb.Builder, outlet: str) -> fb.Signal:
        """A request that is known before the step, or else 0."""
        request = getattr(b.component(outlet), "request", None)
        flow = b.signal(request) if request else None
        return flow if flow and b.span(flow) else fb.Constant(0)
