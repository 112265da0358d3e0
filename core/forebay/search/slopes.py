"""Every signal of a study as an affine function of a linear program's columns, by the chain rule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from forebay.engine import arithmetic
from forebay.engine.graph import Call, Decisions, Forcing, Later, Output, Part, Signal, State, locate
from forebay.engine.order import Order
from forebay.engine.program import Program
from forebay.errors import InputError
from forebay.model.model import Model

_NUDGE = 1e-6
_SUMS = {
    arithmetic.copy: [1],
    arithmetic.add: [1, 1],
    arithmetic.add_four: [1] * 4,
    arithmetic.subtract: [1, -1],
}


def beyond(reason: str) -> InputError:
    return InputError(f"This study is beyond a linear program: {reason}. Use an evolutionary search, `type: pymoo`.")


class Affine(NamedTuple):
    """At each step: constants + Σ slope · the column that its key stands for at that step."""

    constants: np.ndarray
    slopes: dict[object, np.ndarray]

    def plus(self, other: Affine, factor: np.ndarray | float) -> Affine:
        slopes = dict(self.slopes)
        for key, slope in other.slopes.items():
            slopes[key] = slopes.get(key, 0.0) + factor * slope
        return Affine(self.constants + factor * other.constants, slopes)


@dataclass
class Columns:
    reference: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sizes: np.ndarray
    index: dict[object, np.ndarray] = field(default_factory=dict)  # by key, the column for each step

    def add(self, reference: np.ndarray, least: float, size: float) -> np.ndarray:
        first, count = len(self.reference), len(reference)
        self.reference, self.sizes = np.r_[self.reference, reference], np.r_[self.sizes, np.full(count, size)]
        self.lower, self.upper = (
            np.r_[self.lower, np.full(count, least)],
            np.r_[self.upper, np.full(count, np.inf)],
        )
        return np.arange(first, first + count)


class Slopes:
    """The structure of a study's linear form, which is the same near any candidate."""

    def __init__(self, model: Model) -> None:
        self.model, form = model, model.linear
        self.variables = {signal: variable for signal, (variable, _) in model.picks.items()}
        self.overflows = dict(form._overflows)
        self.stand_ins = dict(form._replaced)
        self.kept_within: list[tuple[Signal, Signal]] = []
        self._follow_schedules()
        wanted = [s for f in model.figures if f.sign or f.limits for s in model.inputs[f.name].values()]
        wanted += [*form._required, *(s for pair in self.kept_within for s in pair)]
        wanted += [s for either in form._either for s in either[:2]]
        self.varying = Order(
            [*wanted, *self.stand_ins, *self.stand_ins.values(), *self.overflows.values(), *form._spare.values()]
        ).varying_by_candidate()
        self.overflows = {flow: room for flow, room in self.overflows.items() if locate(flow)[0] in self.varying}
        self.order: list[Signal] = []  # each signal after those that it is worked out from
        self.states: list[State] = []
        self._seen: set[Signal] = set()
        for signal in wanted:
            self._visit(signal)
        for signal in self.order:  # it grows, as states and overflows lead to others
            if signal in self.overflows:
                self._visit(self.overflows[signal])
                self._visit(form._spare.get(signal, signal))
            elif isinstance(signal, State) and signal in self.varying:
                self.states.append(signal)
                self._visit(signal.end or signal)
                if locate(signal.initial)[0] in self.varying:
                    raise beyond("an initial value depends on the variables")
        self.overflows = {flow: room for flow, room in self.overflows.items() if flow in self._seen}
        self._recorded = list(dict.fromkeys([*self.order, *(s for x in self.order for s in self._inputs(x))]))
        self._program = Program(self._recorded, [], len(model.time))

    def _follow_schedules(self) -> None:
        """A flow that a schedule asks for is taken to be had, and the limits on it become rows."""
        followed: set[Signal] = set()
        for result, wanted, limit in self.model.linear._limited:
            if schedules := self._schedules_in(wanted):
                self.stand_ins[result] = wanted
                self.kept_within.append((wanted, limit))
                followed |= schedules
        for signal, variable in self.variables.items():
            if signal not in followed:
                raise beyond(f"the variable '{variable.name}' is not the flow that an outlet or a pump requests")

    def _schedules_in(self, signal: Signal) -> set[Signal]:
        """The variables that a signal is a plain sum or multiple of."""
        signal = self.resolved(signal)
        if signal in self.variables:
            return {signal}
        if not (isinstance(signal, Output) and signal.call.step in (*_SUMS, arithmetic.multiply)):
            return set()
        return {variable for term in signal.call.inputs for variable in self._schedules_in(term)}

    def resolved(self, signal: Signal) -> Signal:
        while signal not in self.overflows:
            following = self.stand_ins.get(signal) or (signal.target if isinstance(signal, Later) else None)
            if following is None:
                break
            signal = following
        return signal

    def is_derived(self, signal: Signal) -> bool:
        free = signal in self.variables or signal in self.overflows
        return isinstance(signal, Output) and signal in self.varying and not free

    def _inputs(self, signal: Signal) -> list[Signal]:
        return signal.call.inputs if isinstance(signal, Output) and self.is_derived(signal) else []

    def _visit(self, start: Signal) -> None:
        pending = [(self.resolved(start), False)]
        while pending:
            signal, ready = pending.pop()
            if ready:
                self.order.append(signal)
            elif signal not in self._seen:
                self._seen.add(signal)
                varies = locate(signal)[0] in self.varying and signal not in self.variables
                if varies and (signal.width or isinstance(signal, Part | Decisions)):
                    raise beyond("a policy or a water-quality model works on the result of the schedule")
                pending += [(signal, True), *((self.resolved(s), False) for s in self._inputs(signal))]

    def near(self, candidate: np.ndarray) -> Near:
        block = self._program.run(candidate[None])
        if block.failures:
            raise beyond(f"{block.failures[0].owner} fails on the schedule that it starts from")
        return Near(self, candidate, dict(zip(self._recorded, block.series[:, 0])))


class Near:
    """The linear form at one candidate."""

    def __init__(self, slopes: Slopes, candidate: np.ndarray, simulated: dict[Signal, np.ndarray]) -> None:
        self._slopes, self._simulated, model = slopes, simulated, slopes.model
        self.kept_within, self.overflows, self._steps = slopes.kept_within, slopes.overflows, len(model.time)
        lower, upper = model.candidate("lower"), model.candidate("upper")
        sizes = np.maximum(np.abs(lower), np.abs(upper))
        self.columns = Columns(candidate.copy(), lower, upper, np.where(sizes > 0, sizes, 1.0))
        self._affine: dict[Signal, Affine] = {}
        self._curved: set[object] = set()
        nudged = self._nudged()
        for signal in slopes.order:
            values = simulated[signal]
            if slopes.is_derived(signal):
                assert isinstance(signal, Output)
                self._affine[signal] = self._chain(signal, nudged)
                continue
            if signal in slopes.variables:
                variable = slopes.variables[signal]
                self.columns.index[signal] = variable.offset + np.broadcast_to(model.picks[signal][1], self._steps)
            elif signal in slopes.overflows:
                self.columns.index[signal] = self.columns.add(values, 0.0, max(values.max(), 1.0))
            elif signal in slopes.states:
                self._add_state(signal)
            free = signal in self.columns.index
            self._affine[signal] = Affine(values * (not free), {signal: np.ones(self._steps)} if free else {})

    def _add_state(self, state: Signal) -> None:
        assert isinstance(state, State)
        values = np.append(self._simulated[state], self.values(state.end or state)[-1])
        index = self.columns.add(values, -np.inf, np.abs(values).max() or 1.0)
        self.columns.lower[index[0]] = self.columns.upper[index[0]] = values[0]
        self.columns.index[state], self.columns.index[state, "end"] = index[:-1], index[1:]

    def values(self, signal: Signal) -> np.ndarray:
        return self._simulated[signal if signal in self._simulated else self._slopes.resolved(signal)]

    def affine(self, signal: Signal) -> Affine:
        return self._affine[self._slopes.resolved(signal)]

    def balances(self) -> Iterator[Affine]:
        """Each state's next value is its `end`."""
        for state in self._slopes.states:
            yield Affine(np.zeros(self._steps), {(state, "end"): np.ones(self._steps)}).plus(
                self.affine(state.end or state), -1
            )

    def curved(self) -> np.ndarray:
        mask = np.zeros(len(self.columns.reference), bool)
        for key in self._curved - self.overflows.keys():
            mask[self.columns.index[key]] = True
        return mask

    def _varies(self, signal: Signal) -> bool:
        return locate(self._slopes.resolved(signal))[0] in self._slopes.varying

    def _is_exact(self, call: Call) -> bool:
        return call.step in (*_SUMS, arithmetic.multiply, arithmetic.divide)

    def _nudged(self) -> dict[tuple[Signal, int], np.ndarray]:
        """The slope of each other step in each of its inputs, by running it a little to either side."""
        sides: dict[tuple[Signal, int], tuple[Signal, Signal, np.ndarray]] = {}
        for signal in self._slopes.order:
            if not (isinstance(signal, Output) and self._slopes.is_derived(signal)) or self._is_exact(signal.call):
                continue
            call = signal.call
            still = [Forcing(self._simulated[a]) if isinstance(a, Signal) else a for a in call.arguments]
            for i, argument in enumerate(call.arguments):
                if isinstance(argument, Signal) and self._varies(argument):
                    values = self._simulated[argument]
                    nudge = _NUDGE * (np.abs(values).max() or 1.0)
                    low, high = (
                        np.where(values >= 0, np.maximum(values - nudge, 0), values - nudge),
                        values + nudge,
                    )
                    twins = [
                        Call(call.step, [*still[:i], Forcing(side), *still[i + 1 :]], "", call.block)
                        for side in (low, high)
                    ]
                    for twin in twins:
                        twin.results([None] * len(call.outputs))
                    which = call.outputs.index(signal)
                    sides[signal, i] = twins[0].outputs[which], twins[1].outputs[which], high - low
        series = Program([s for pair in sides.values() for s in pair[:2]], [], self._steps).run(np.empty((1, 0))).series
        return {
            key: np.nan_to_num((series[2 * n + 1, 0] - series[2 * n, 0]) / sides[key][2]) for n, key in enumerate(sides)
        }

    def _chain(self, signal: Output, nudged: dict[tuple[Signal, int], np.ndarray]) -> Affine:
        call, result = signal.call, Affine(np.zeros(self._steps), {})
        if call.step in _SUMS:
            for term, sign in zip(call.inputs, _SUMS[call.step]):  # type: ignore[index]
                result = result.plus(self.affine(term), sign)
            return result
        slopes = {i: nudged[signal, i] for i in range(len(call.arguments)) if (signal, i) in nudged}
        if self._is_exact(call):
            a, b = (self._simulated[term] for term in call.inputs)
            with np.errstate(all="ignore"):
                both = (b, a) if call.step is arithmetic.multiply else (1 / b, -a / b**2)
            slopes = {i: slope for i, slope in enumerate(both) if self._varies(call.inputs[i])}
        straight = self._is_exact(call) and len(slopes) == 1 and (call.step is arithmetic.multiply or 0 in slopes)
        result = Affine(result.constants if straight else self._simulated[signal], {})
        for i, slope in slopes.items():
            argument = call.arguments[i]
            assert isinstance(argument, Signal)
            inner = self.affine(argument)
            result = result.plus(
                inner if straight else inner._replace(constants=inner.constants - self._simulated[argument]),
                slope,
            )
            self._curved |= set() if straight else inner.slopes.keys()
        return result
