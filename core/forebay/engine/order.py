"""Which calls a set of signals needs, in what order, and what each depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from forebay.engine.graph import Call, Decisions, Forcing, Output, Signal, State, locate


class CircularError(Exception):
    """Signals depend on each other within one step."""

    def __init__(self, owners: list[str]) -> None:
        super().__init__(" -> ".join(owners))
        self.owners = owners


class Order:
    """The part of a graph that `wanted` needs. The search does not go behind signals that are `given`."""

    def __init__(self, wanted: Iterable[Signal], given: Container[Signal] = ()) -> None:
        self.calls: list[Call] = []
        self.leaves: dict[Signal, None] = {}
        self.states: list[State] = []
        self._given = given
        self._done: set[Call] = set()
        for signal in wanted:
            self._visit(signal)
        for state in self.states:  # the list grows as states lead to others
            self._visit(state.initial)
            self._visit(state.end or state)

    def _visit(self, signal: Signal) -> None:
        """Depth first, without recursion: a chain of 500 dams is deeper than Python's stack."""
        path: dict[Call, None] = {}
        pending: list[Iterator[Signal]] = [iter([signal])]
        while pending:
            following = next(pending[-1], None)
            if following is None:
                pending.pop()
                if path:
                    call, _ = path.popitem()
                    self._done.add(call)
                    self.calls.append(call)
                continue
            source, _ = locate(following)
            if not isinstance(source, Output) or source in self._given:
                if isinstance(source, State) and source not in self.leaves and source not in self._given:
                    self.states.append(source)
                self.leaves[source] = None
            elif source.call in path:
                loop = list(path)[list(path).index(source.call) :]
                raise CircularError(list(dict.fromkeys(call.owner for call in loop[::-1] if call.owner)))
            elif source.call not in self._done:
                path[source.call] = None
                pending.append(iter(source.call.inputs))

    def downstream(self, sources: Iterable[Signal]) -> set[Signal]:
        """The sources and every signal that they affect, in this step or a later one."""
        readers: dict[Signal, list[Signal]] = defaultdict(list)
        for call in self.calls:
            for signal in call.inputs:
                readers[locate(signal)[0]] += call.outputs
        for state in self.states:
            for signal in (state.initial, state.end or state):
                readers[locate(signal)[0]].append(state)
        reached = set(pending := list(sources))
        while pending:
            fresh = set(readers[pending.pop()]) - reached
            reached |= fresh
            pending += fresh
        return reached

    def nearest_owners(self) -> dict[Call, str]:
        """Whom to name if a call fails. Arithmetic has no owner, so it takes its first reader's, or its source's."""
        owners = {call: call.owner for call in self.calls}

        def sources(call: Call) -> list[Call]:
            found = (locate(signal)[0] for signal in call.inputs)
            return [source.call for source in found if isinstance(source, Output) and source.call in owners]

        for call in reversed(self.calls):
            if owners[call]:
                owners |= {source: owners[call] for source in sources(call) if not source.owner}
        for call in self.calls:
            owners[call] = owners[call] or next((owners[source] for source in sources(call) if owners[source]), "")
        return {call: call.owner or (name and f"arithmetic next to {name}") for call, name in owners.items()}

    def varying_by_candidate(self) -> set[Signal]:
        return self.downstream(leaf for leaf in self.leaves if isinstance(leaf, Decisions))

    def varying_in_time(self) -> set[Signal]:
        return self.downstream(leaf for leaf in self.leaves if isinstance(leaf, Forcing | State))
