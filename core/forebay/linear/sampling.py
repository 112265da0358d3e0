"""Trying a curve at other points, on the engine itself, so that no equation is written twice."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from forebay.engine.graph import Call, Constant, Forcing, Output, Signal
from forebay.engine.program import Program
from forebay.linear.structure import Curve, Structure


def sample(
    structure: Structure, curve: Curve, leaves: Mapping[Signal, np.ndarray], known: Mapping[Signal, np.ndarray]
) -> np.ndarray:
    """A curve's values, with those of its leaves given as (trial, step). The trials run end to end."""
    trials, steps = next(iter(leaves.values())).shape
    twins: dict[Signal, Signal] = {leaf: Forcing(values.ravel()) for leaf, values in leaves.items()}
    for signal in curve.known:
        twins[signal] = signal if isinstance(signal, Constant) else Forcing(np.tile(known[signal], trials))
    pending = [curve.function]
    while pending:
        if (signal := pending[-1]) in twins:
            pending.pop()
            continue
        assert isinstance(signal, Output)
        call = signal.call
        if missing := [each for each in map(structure.resolved, call.inputs) if each not in twins]:
            pending += missing
            continue
        arguments = [twins[structure.resolved(a)] if isinstance(a, Signal) else a for a in call.arguments]
        twin: Call = dataclasses.replace(call, arguments=arguments)
        twin.results([output.width for output in call.outputs])
        twins = dict(zip(call.outputs, twin.outputs)) | twins if len(call.outputs) > 1 else twins
        twins[signal] = twin.outputs[call.outputs.index(signal)]
    block = Program([twins[curve.function]], [], trials * steps).run(np.empty((1, 0)))
    return block.series[0, 0].reshape(trials, steps)
