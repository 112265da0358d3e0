"""A schedule that a rule hands to a single outlet, read as that outlet's own request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from forebay.engine import arithmetic
from forebay.engine.graph import Output, Signal, known
from forebay.linear.structure import Structure
from forebay.model.linear_form import Limited
from forebay.model.model import Model


def structure_of(model: Model, wanted: Sequence[Signal]) -> Structure:
    """A request's limits are plain rows. About a rule's schedule they would be corners, which are hard to settle."""
    structure = Structure(model, wanted)
    turned = {each: other for each in model.declared.limited if (other := _turned(structure, each))}
    while turned:
        limited = [turned.get(each, each) for each in model.declared.limited]
        trial = Structure(replace(model, declared=replace(model.declared, limited=limited)), wanted)
        # It helps only where nothing else reads the schedule, as a second outlet would.
        helpful = {each: other for each, other in turned.items() if other in trial.delivered.values()}
        if helpful == turned:
            return trial
        turned = helpful
    return structure


def _turned(structure: Structure, limited: Limited) -> Limited | None:
    """min(capacity, min(schedule, water)), as min(schedule, min(water, capacity))."""
    if structure.schedule_in(limited.wanted) is not None:
        return None
    parts = _least_of(structure, limited.limit)
    for part in parts:
        if isinstance(part, Output) and part.call.step is arithmetic.larger and known(part.call.inputs[1]) == 0:
            schedule, others = part.call.inputs[0], [other for other in parts if other is not part]
            if structure.schedule_in(schedule) is not None:
                return Limited(limited.result, schedule, reduce(Signal.at_most, [*others, limited.wanted]))
    return None


def _least_of(structure: Structure, signal: Signal) -> list[Signal]:
    form = structure.resolved(signal)
    if isinstance(form, Output) and form.call.step is arithmetic.smaller:
        return [part for term in form.call.inputs for part in _least_of(structure, term)]
    return [signal]
