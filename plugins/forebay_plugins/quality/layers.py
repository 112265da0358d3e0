"""Layers that are fixed shares of the depth, so that they follow the level and none runs dry."""

import itertools

import numpy as np

import forebay as fb
from forebay_plugins.reservoirs.curves import AreaShape


def _levels(curve: fb.Curve, storage: fb.Signal, tops: np.ndarray) -> list[fb.Signal]:
    depth = curve.level_at(storage) - curve.bed
    return [depth * float(1 - top) + curve.bed for top in tops[1:]]


def below(curve: fb.Curve, storage: fb.Signal, tops: np.ndarray) -> list[fb.Signal]:
    """The storage under the top of each layer. `tops` are shares of the depth, from 0 at the surface."""
    return [storage, *(curve.storage_at(level).at_most(storage) for level in _levels(curve, storage, tops))]


def areas(curve: fb.Curve, storage: fb.Signal, tops: np.ndarray, under: list[fb.Signal]) -> list[fb.Signal]:
    """At the top of each layer, with `under` from `below`. By level is quicker, where the curve is given so."""
    if not isinstance(curve, AreaShape):
        return [curve.area_at(part) for part in under]
    return [curve.area_at(storage), *map(curve.area_at_level, _levels(curve, storage, tops))]


def between(totals: list[fb.Signal]) -> list[fb.Signal]:
    """Each layer's own part of what is counted from the bed up."""
    return [upper - lower for upper, lower in itertools.pairwise([*totals, fb.Constant(0)])]
