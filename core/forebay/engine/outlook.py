"""What a signal would be under assumptions, or some steps from now, as a signal of this step."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from forebay.engine.graph import Call, Forcing, ForwardReference, Output, Part, Signal, State
from forebay.engine.order import CircularError

Moment = tuple[Signal, int]  # a signal, so many steps ahead


class Outlook:
    """Series are read further on, and stay at their last value past the run's end. States are stepped forward.

    Signals that `persist` stay as they are now. What nothing changes comes back as itself.
    """

    def __init__(self, assuming: Mapping[Signal, Signal], persist: Iterable[Signal]) -> None:
        self._assuming, self._persist = assuming, set(persist)
        self._seen: dict[Moment, Signal] = {}
        self._calls: dict[tuple[Call, int], Call] = {}

    def __call__(self, signal: Signal, steps: int = 0) -> Signal:
        """Depth first, without recursion: a long cascade is deeper than Python's stack."""
        pending = [(signal, steps)]
        entered: set[Moment] = set()
        while pending:
            if (moment := pending[-1]) in self._seen:
                pending.pop()
                continue
            sources = self._sources(*moment)
            if missing := [source for source in sources if source not in self._seen]:
                if moment in entered:
                    raise CircularError(sorted({s.call.owner for s, _ in entered if isinstance(s, Output)} - {""}))
                entered.add(moment)
                pending += missing
            else:
                entered.discard(moment)
                self._seen[moment] = self._made(*moment, [self._seen[source] for source in sources])
        return self._seen[signal, steps]

    def _sources(self, signal: Signal, steps: int) -> list[Moment]:
        if signal in self._persist:
            return []
        if signal in self._assuming:
            return [(self._assuming[signal], steps)]
        if isinstance(signal, ForwardReference):
            return [(signal.target, steps)] if signal.target else []
        if isinstance(signal, State):
            return [(signal.end, steps - 1)] if steps and signal.end else []
        if isinstance(signal, Part):
            return [(signal.whole, steps)]
        return [(source, steps) for source in signal.call.inputs] if isinstance(signal, Output) else []

    def _made(self, signal: Signal, steps: int, sources: list[Signal]) -> Signal:
        if signal in self._persist:
            return signal
        if signal in self._assuming or (sources and isinstance(signal, State)):
            return sources[0]
        if isinstance(signal, Forcing) and steps:
            return Forcing(signal.values[np.minimum(np.arange(len(signal.values)) + steps, len(signal.values) - 1)])
        if sources == [source for source, _ in self._sources(signal, steps)]:
            return signal
        if isinstance(signal, Part):
            return replace(signal, whole=sources[0])
        if not isinstance(signal, Output):
            return sources[0]
        call = signal.call
        if (call, steps) not in self._calls:
            given = iter(sources)
            twin = replace(call, arguments=[next(given) if isinstance(a, Signal) else a for a in call.arguments])
            twin.results([output.width for output in call.outputs])
            self._calls[call, steps] = twin
        return self._calls[call, steps].outputs[call.outputs.index(signal)]
