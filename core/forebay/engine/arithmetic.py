"""The steps behind arithmetic on signals."""

from collections.abc import Callable
from typing import Any

import numpy as np


def copy(a: float) -> float:
    return a


def add(a: float, b: float) -> float:
    return a + b


def add_four(a: float, b: float, c: float, d: float) -> float:
    return a + b + c + d


def subtract(a: float, b: float) -> float:
    return a - b


def multiply(a: float, b: float) -> float:
    return a * b


def divide(a: float, b: float) -> float:
    return a / b


def smaller(a: float, b: float) -> float:
    return min(a, b)


def larger(a: float, b: float) -> float:
    return max(a, b)


def pick(vector: np.ndarray, index: np.ndarray, item: np.ndarray) -> None:
    """One item of a vector. The index is the same in every lane."""
    row = int(index[0])
    for lane in range(len(item)):
        item[lane] = vector[row, lane]


# The steps that can take whole series at once, each with the function that does so.
ON_SERIES: dict[Any, Callable[..., Any]] = {
    **{step: step for step in (copy, add, add_four, subtract, multiply, divide)},
    **{smaller: np.minimum, larger: np.maximum},
}
