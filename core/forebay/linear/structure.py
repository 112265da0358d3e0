"""What each signal is to a linear program: a column, a sum, a corner, a table or a curve."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from forebay.engine import arithmetic
from forebay.engine.graph import Constant, ForwardReference, Output, Signal, State, locate
from forebay.engine.order import Order
from forebay.errors import InputError
from forebay.model.linear_form import Bend, Limited, Switch, Table
from forebay.model.model import Model

MOST_CORNERS = 24  # a longer table is sampled, as any other curve is
_ZERO = Constant(0.0)
_SIGNS = {arithmetic.copy: [1], arithmetic.add: [1, 1], arithmetic.add_four: [1] * 4, arithmetic.subtract: [1, -1]}


def beyond(reason: str) -> InputError:
    return InputError(f"This study is beyond a linear program: {reason}. Use an evolutionary search, `type: pymoo`.")


class Sum(NamedTuple):
    terms: Sequence[Signal]
    signs: Sequence[int]


class Multiple(NamedTuple):
    term: Signal
    factor: Signal  # which no variable affects
    divides: bool


class Corner(NamedTuple):
    """The lesser of two signals, or with a side of -1 the greater."""

    first: Signal
    second: Signal
    side: int


class Curve(NamedTuple):
    """Any other step, with all the steps between it and its `leaves`, taken as one function."""

    function: Signal
    leaves: Sequence[Signal]
    known: Sequence[Signal]  # its inputs that no variable affects
    bend: Bend | None


Form = Sum | Multiple | Corner | Switch | Table | Curve


def inputs_of(form: Form) -> Sequence[Signal]:
    if isinstance(form, Curve):
        bend = form.bend
        return [*form.leaves, *form.known, *((bend.through or bend.of, *bend.corners) if bend else ())]
    return form.terms if isinstance(form, Sum) else [form.x] if isinstance(form, Table) else form[:2]


class Structure:
    """The part of a study's linear form that is the same near any candidate.

    `order` has each signal after those that it is worked out from. One without a form is a column, or known.
    """

    def __init__(self, model: Model, wanted: Sequence[Signal]) -> None:
        self.model, declared = model, model.declared
        self._stand_ins = dict(declared.replaced)
        self._limited = {limited.result: limited for limited in declared.limited}
        self._ends = {state.end: state for state in model.states if state.end in self._stand_ins}
        rows = [*declared.required, *(signal for pair in declared.either for signal in pair)]
        others = [*self._stand_ins.values(), *declared.rough.values(), *declared.overflows.values()]
        others += [*declared.spare.values(), *(bend.through or bend.of for bend in declared.bends.values())]
        others += [signal for limited in declared.limited for signal in limited]
        others += [signal for result, switch in declared.switches.items() for signal in (result, *switch)]
        self._varying = Order([*wanted, *rows, *self._stand_ins, *others]).varying_by_candidate()
        self.overflows = {flow: room for flow, room in declared.overflows.items() if locate(flow)[0] in self._varying}

        self.delivered: dict[Signal, Limited] = {}  # the last limit on each schedule that need never ask for more
        self.at_most: list[tuple[Signal, Signal]] = []
        self._keep_schedules_within_limits([*wanted, *declared.required])
        self.either = [pair for pair in declared.either if any(map(self.varies, pair))]
        for result, switch in declared.switches.items():
            if self.schedule_in(result) in self.delivered:
                self._stand_ins[result] = switch.value
                self.either.append((switch.value, switch.needs))
        self.order: list[Signal] = []
        self.forms: dict[Signal, Form] = {}
        self.states: list[State] = []
        self.at_most += [(_ZERO, part) for signal in declared.required for part in self._least_of(signal)]
        self._seen: set[Signal] = set()
        self._visit([*wanted, *(signal for pair in (*self.at_most, *self.either) for signal in pair)])
        for signal in self.order:  # it grows, as states and overflows lead to others
            self._follow(signal)
        self.overflows = {flow: room for flow, room in self.overflows.items() if flow in self._seen}
        self.exact = self._is_exact()

    def resolved(self, signal: Signal) -> Signal:
        while signal not in self.overflows and signal not in self._ends:
            following = self._stand_ins.get(signal) or (signal.target if isinstance(signal, ForwardReference) else None)
            if following is None:
                break
            signal = following
        return signal

    def varies(self, signal: Signal) -> bool:
        return locate(self.resolved(signal))[0] in self._varying

    def state_ending(self, signal: Signal) -> State | None:
        return self._ends.get(signal)

    def next_value(self, state: State) -> Signal:
        """What a state's end is worked out from."""
        return self._stand_ins[state.end] if state.end and state.end in self._ends else state.end or state

    def _keep_schedules_within_limits(self, wanted: Sequence[Signal]) -> None:
        """A schedule that could always ask for less loses nothing by asking for what it gets. Its limits are rows."""
        chains: dict[Signal, list[Limited]] = {}
        for limited in self._limited.values():
            if (pick := self.schedule_in(limited.wanted)) is not None:
                chains.setdefault(pick, []).append(limited)
        self.requested = {self.model.variables.picks[pick][0].name for pick in chains}
        heads = Counter(self.schedule_in(each.wanted, through_limits=False) for each in self._limited.values())
        limits = [limited.limit for limited in self._limited.values()]
        passed = {limited.result for chain in chains.values() for limited in chain}
        used_elsewhere = Order([*wanted, *limits], given=passed).calls
        read = {*map(self.resolved, wanted), *(locate(signal)[0] for call in used_elsewhere for signal in call.inputs)}
        for pick, chain in chains.items():
            variable = self.model.variables.picks[pick][0]
            each_step = (variable.per == "step" and variable.blocks is None) or len(self.model.time) == 1
            if each_step and not variable.lower.any() and heads[pick] == 1 and pick not in read:
                self.delivered[pick] = next(
                    last for last in chain if not any(self._leads_to(other.wanted, last.result) for other in chain)
                )
                self._stand_ins |= {limited.result: limited.wanted for limited in chain}
                self.at_most += [(each.wanted, part) for each in chain for part in self._least_of(each.limit)]

    def _source(self, signal: Signal, through_limits: bool = True) -> Iterator[Signal]:
        """A request, and all that it is a plain multiple of or a limit on."""
        while True:
            yield signal
            if signal in self._limited:
                if not through_limits:
                    return
                signal = self._limited[signal].wanted
            elif signal in self.model.declared.switches:
                signal = self.model.declared.switches[signal].value
            elif following := self._stand_ins.get(signal) or getattr(signal, "target", None):
                signal = following
            elif isinstance(signal, Output) and isinstance(form := self._arithmetic(signal), Multiple):
                signal = form.term
            else:
                return

    def _leads_to(self, signal: Signal, earlier: Signal) -> bool:
        return any(source is earlier for source in self._source(signal))

    def schedule_in(self, signal: Signal, through_limits: bool = True) -> Signal | None:
        """The variable that a request comes from, if it is nothing else."""
        *_, source = self._source(signal, through_limits)
        return source if source in self.model.variables.picks else None

    def multiples_in(self, signal: Signal) -> list[Multiple]:
        """All that a request is multiplied by on its way from a schedule."""
        sources = [source for source in self._source(signal) if self.resolved(source) is source]
        return [form for source in sources if isinstance(form := self.forms.get(source), Multiple)]

    def _least_of(self, signal: Signal) -> list[Signal]:
        """To stay below the lesser of two is to stay below both, which needs no corner."""
        signal = self.resolved(signal)
        if isinstance(signal, Output) and signal.call.step is arithmetic.smaller and signal not in self._limited:
            return [part for term in signal.call.inputs for part in self._least_of(term)]
        return [signal]

    def _follow(self, signal: Signal) -> None:
        if signal in self.overflows:
            room, spare = self.overflows[signal], self.model.declared.spare.get(signal)
            floors = [*self._least_of(room), *([spare] if spare else [])]
            self.at_most += [(_ZERO, floor) for floor in floors]
            self._visit([_ZERO, room, *floors])
        elif isinstance(signal, State) and self.varies(signal):
            if self.varies(signal.initial):
                raise beyond("an initial value depends on the variables")
            self.states.append(signal)
            self._visit([signal.end or signal, self.next_value(signal)])

    def _visit(self, signals: Iterable[Signal]) -> None:
        pending = [(self.resolved(signal), False) for signal in signals][::-1]
        while pending:
            signal, ready = pending.pop()
            if ready:
                self.order.append(signal)
            elif signal not in self._seen:
                self._seen.add(signal)
                inputs: Sequence[Signal] = [self._ends[signal]] if signal in self._ends else ()
                if self.varies(signal) and not self._is_column(signal):
                    self.forms[signal] = self._form(signal)
                    inputs = inputs_of(self.forms[signal])
                pending += [(signal, True), *((self.resolved(each), False) for each in inputs)]

    def _is_column(self, signal: Signal) -> bool:
        if signal.width or not isinstance(signal, Output | State):
            if signal not in self.model.variables.picks:
                raise beyond("a policy or a water-quality model works on the result of the schedule")
            return True
        return isinstance(signal, State) or any(
            signal in group for group in (self.model.variables.picks, self.overflows, self._ends)
        )

    def _arithmetic(self, signal: Output) -> Sum | Multiple | None:
        step, terms = signal.call.step, signal.call.inputs
        if step in _SIGNS:
            return Sum(terms, _SIGNS[step])  # type: ignore[index]
        if step in (arithmetic.multiply, arithmetic.divide) and not self.varies(terms[1]):
            return Multiple(terms[0], terms[1], step is arithmetic.divide)
        return (
            Multiple(terms[1], terms[0], False) if step is arithmetic.multiply and not self.varies(terms[0]) else None
        )

    def _form(self, signal: Signal) -> Form:
        declared = self.model.declared
        assert isinstance(signal, Output)
        if signal in declared.rough:
            return self._curve(declared.rough[signal], None)
        if form := self._arithmetic(signal):
            return form
        if signal in declared.bends:
            bend = declared.bends[signal]
            return self._curve(signal, bend._replace(of=self.resolved(bend.of)) if self.varies(bend.of) else None)
        if signal in declared.switches:
            return declared.switches[signal]
        if signal in self._limited:
            return Corner(*self._limited[signal][1:], side=1)
        if signal.call.step in (arithmetic.smaller, arithmetic.larger):
            first, second = signal.call.inputs
            return Corner(first, second, 1 if signal.call.step is arithmetic.smaller else -1)
        if signal in declared.tables and len(declared.tables[signal].xs) <= MOST_CORNERS:
            return declared.tables[signal]
        curve = self._curve(signal, None)
        return curve._replace(bend=Bend(curve.leaves[0])) if len(curve.leaves) == 1 else curve

    def _curve(self, function: Signal, bend: Bend | None) -> Curve:
        declared, function = self.model.declared, self.resolved(function)
        leaves: list[Signal] = []
        known: list[Signal] = []
        seen, pending = {function}, [function]
        while pending:
            signal = pending.pop()
            own = signal in declared.bends or signal in declared.rough or signal in self._limited
            if not self.varies(signal):
                known.append(signal)
            elif self._is_column(signal) or (signal is not function and (own or (bend and signal is bend.of))):
                leaves.append(signal)
            else:
                assert isinstance(signal, Output)
                fresh = [each for each in dict.fromkeys(map(self.resolved, signal.call.inputs)) if each not in seen]
                seen.update(fresh)
                pending += fresh
        for signal in (*leaves, *known):
            if signal.width:
                raise beyond("a policy or a water-quality model works on the result of the schedule")
            if (
                signal in self.model.variables.picks
                and (name := self.model.variables.picks[signal][0].name) not in self.requested
            ):
                raise beyond(
                    f"the variable '{name}' is neither a target nor the flow that an outlet or a pump requests"
                )
        return Curve(function, leaves, known, bend if bend and bend.of in leaves else None)

    def _is_exact(self) -> bool:
        """An on/off choice, or a cap on an overflow, rules nothing out only where a schedule is free to meet it."""
        free = all(self.schedule_in(first) in self.delivered for first, _ in self.model.declared.either)
        capped = any(flow in self.model.declared.spare for flow in self.overflows)
        return free and not capped and not any(isinstance(form, Curve) for form in self.forms.values())
