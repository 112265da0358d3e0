"""Layers that are fixed shares of the depth, so that they follow the level and none runs dry."""

import itertools

import numpy as np

import forebay as fb


def below(curve: fb.Curve, storage: fb.Signal, tops: np.ndarray) -> list[fb.Signal]:
    """The storage under the top of each layer. `tops` are shares of the depth, from 0 at the surface."""
    depth = curve.level_at(storage) - curve.bed
    return [storage, *(curve.storage_at(depth * float(1 - top) + curve.bed).at_most(storage) for top in tops[1:])]


def between(totals: list[fb.Signal]) -> list[fb.Signal]:
    """Each layer's own part of what is counted from the bed up."""
    return [upper - lower for upper, lower in itertools.pairwise([*totals, fb.Constant(0)])]
