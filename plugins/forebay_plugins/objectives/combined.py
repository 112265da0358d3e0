"""Figures made of other figures."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

import forebay as fb


class WeightedSum(fb.Objective):
    """Σ weight · figure, over other objectives and constraints of the study.

    A weight may have a unit, such as 50 USD/MWh, and the products must then be of one kind. A bare weight multiplies
    the figure in its `unit`, and without one as `solutions.csv` has it. If all weights are bare and the figures are
    of different kinds, the sum is a plain number. In an ensemble, it is taken in each member.
    """

    of: dict[str, fb.Quantity] = Field(min_length=1)
    """Each figure's name and its weight: {energy: 50 USD/MWh, shortage: -0.2 USD/m3}."""

    def weighted_figures(self) -> Mapping[str, fb.Value]:
        return self.of

    def score(self, values: list[np.ndarray]) -> np.ndarray:
        return sum(values[1:], values[0])

    def linear(self, forms: list[list[fb.Term]]) -> list[fb.Term]:
        return [term for form in forms for term in form]
