"""A reservoir's shape: a table, a polynomial, or a polynomial fitted to records."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Discriminator, Field, Tag

import forebay as fb

# How far volumes may lie outside what the areas allow. One segment gets more room, since tables are rounded.
_SLACK_OVERALL, _SLACK_IN_SEGMENT = 1.1, 1.5


def polynomial(x: fb.Signal, coefficients: Sequence[float]) -> fb.Signal:
    """c0 + c1·x + c2·x² + …"""
    result: fb.Signal = fb.Constant(float(coefficients[-1]))
    for coefficient in coefficients[-2::-1]:
        result = result * x + float(coefficient)
    return result


class Shape:
    """Level, volume and area, joined by straight lines and extended past the ends."""

    def __init__(self, b: fb.Builder, levels: np.ndarray, volumes: np.ndarray, areas: np.ndarray | None = None) -> None:
        self.b, self.levels, self.volumes, self.areas = b, levels, volumes, areas
        self.bed = float(levels[0] - volumes[0] * (levels[1] - levels[0]) / (volumes[1] - volumes[0]))
        self.top = float(levels[-1])

    def level_at(self, storage: fb.Signal) -> fb.Signal:
        return self.b.lookup(storage, self.volumes, self.levels, extend=True)

    def storage_at(self, level: fb.Signal) -> fb.Signal:
        return self.b.lookup(level, self.levels, self.volumes, extend=True).at_least(0)

    def area_at(self, storage: fb.Signal) -> fb.Signal:
        if self.areas is not None:
            return self.b.lookup(storage, self.volumes, self.areas)
        slopes = np.diff(self.volumes) / np.diff(self.levels)
        return self.b.lookup(storage, np.repeat(self.volumes, 2)[1:-1], np.repeat(slopes, 2), extend=True)

    def evaporation(self, storage: fb.Signal, rate: fb.Signal) -> fb.Signal:
        """In m3/s. Without areas, the depth is taken off the level and turned back into volume, as in WEAP."""
        if self.areas is not None and isinstance(rate, fb.Constant):
            return self.b.lookup(storage, self.volumes, self.areas * rate.value)
        if self.areas is not None:
            return self.area_at(storage) * rate
        return (storage - self.storage_at(self.level_at(storage) - rate * self.b.dt)) / self.b.dt


def _segment(x: float, points: np.ndarray) -> int:
    """The last point at or below x, or else the first."""
    low, high = 0, len(points) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if points[middle] <= x:
            low = middle
        else:
            high = middle - 1
    return low


# Each takes the rows of `AreaShape`: levels, volumes, areas, and the growth of area with level.


def _level_and_area(storage: float, rows: np.ndarray) -> tuple[float, float]:
    i = _segment(storage, rows[1])
    above = max(storage - rows[1, i], 0.0)
    area = math.sqrt(max(rows[2, i] ** 2 + 2 * rows[3, i] * above, 0.0))
    return rows[0, i] + (2 * above / (rows[2, i] + area) if area > 0 else 0.0), area


def _storage(level: float, rows: np.ndarray) -> float:
    i = _segment(level, rows[0])
    depth = max(level - rows[0, i], 0.0)
    return rows[1, i] + depth * (rows[2, i] + rows[3, i] * depth / 2)


class AreaShape(Shape):
    """Area is linear in level between points, and volume is its exact integral. Above the top the sides are upright."""

    def __init__(self, b: fb.Builder, levels: np.ndarray, areas: np.ndarray) -> None:
        super().__init__(b, levels, _volumes_under(levels, areas), areas)
        self._rows = np.array([levels, self.volumes, areas, np.r_[np.diff(areas) / np.diff(levels), 0]])

    def level_at(self, storage: fb.Signal) -> fb.Signal:
        return self._surface(storage)[0]

    def area_at(self, storage: fb.Signal) -> fb.Signal:
        return self._surface(storage)[1]

    def area_at_level(self, level: fb.Signal) -> fb.Signal:
        return self.b.lookup(level, self._rows[0], self._rows[2])

    def _surface(self, storage: fb.Signal) -> list[fb.Signal]:
        if isinstance(storage, fb.Constant):
            return [fb.Constant(float(value)) for value in _level_and_area(storage.value, self._rows)]
        return list(self.b.apply(_level_and_area, storage, self._rows))

    def storage_at(self, level: fb.Signal) -> fb.Signal:
        if isinstance(level, fb.Constant):
            return fb.Constant(float(_storage(level.value, self._rows)))
        return self.b.apply(_storage, level, self._rows)

    def evaporation(self, storage: fb.Signal, rate: fb.Signal) -> fb.Signal:
        return self.area_at(storage) * rate


def _volumes_under(levels: np.ndarray, areas: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(np.diff(levels) * (areas[1:] + areas[:-1]) / 2)]


class PolynomialShape(Shape):
    """Level is exact; the inverse and the area come from a fine table."""

    def __init__(self, b: fb.Builder, settings: fb.Settings, level: Polynomial, top: float) -> None:
        volumes = np.linspace(0, top, 2001)
        slopes = level.deriv()(volumes)
        if (slopes <= 0).any():
            raise settings.problem(
                f"The level must rise with volume, but stops rising at {volumes[slopes <= 0][0] / 1e6:.4g} hm3. "
                "Check the coefficients (lowest power first), or fit a lower degree."
            )
        super().__init__(b, level(volumes), volumes, 1 / slopes)
        self._coefficients = level.coef.astype(float).tolist()

    def level_at(self, storage: fb.Signal) -> fb.Signal:
        inside = storage.at_most(self.volumes[-1])
        assert self.areas is not None
        return polynomial(inside, self._coefficients) + (storage - inside) / self.areas[-1]


class CurveUnits(fb.Settings):
    level: str
    """Such as m."""
    volume: str
    """Such as hm3, or % for filling in percent of capacity."""


class PolynomialCurve(fb.Settings):
    polynomial: list[float] = Field(min_length=2, max_length=10)
    """Level against volume, lowest power first."""
    units: CurveUnits

    def shape(self, b: fb.Builder, capacity: float) -> Shape:
        try:
            volume = capacity / 100 if self.units.volume == "%" else fb.convert(1.0, self.units.volume, "m3")
            levels = fb.convert(np.array(self.polynomial), self.units.level, "m")
        except fb.InputError as error:
            raise self.problem(str(error), "units") from None
        if not 0 < capacity < np.inf:
            raise self.problem("A polynomial runs from empty to the reservoir's `capacity`. Give that.")
        return PolynomialShape(b, self, Polynomial(levels / volume ** np.arange(len(levels))), capacity)


class Records(fb.Settings):
    level: fb.Level
    """A data column; gaps are passed over."""
    volume: fb.Volume
    """A data column; gaps are passed over."""


class FittedCurve(fb.Settings):
    fit: Records
    """Level is fitted to volume by least squares, over the steps of the run."""
    degree: int = Field(default=2, ge=1, le=6)
    """Of the polynomial."""

    def shape(self, b: fb.Builder, capacity: float) -> Shape:
        volumes, levels = b.observations(self.fit.volume)[0], b.observations(self.fit.level)[0]
        both = ~np.isnan(volumes + levels)
        volumes, levels = volumes[both], levels[both]
        if len(np.unique(volumes)) <= self.degree:
            raise self.problem(f"The records have too few different points for degree {self.degree}. Lower it.", "fit")
        level = Polynomial.fit(volumes, levels, self.degree).convert()
        b.note(f"the curve fits {len(levels):,} records with an RMS error of {np.std(level(volumes) - levels):.3g} m.")
        b.fit(volumes / 1e6, levels, level(volumes), "volume [hm3]", "level [m]")
        return PolynomialShape(b, self, level, max(volumes.max(), capacity if capacity < np.inf else 0.0))


def _form(raw: Any) -> str:
    return next((f"<{key}>" for key in ("polynomial", "fit") if isinstance(raw, dict) and key in raw), "<table>")


AnyCurve = Annotated[
    Annotated[Any, fb.Columns(level="m", volume="m3", area="m2", optional=("volume", "area")), Tag("<table>")]
    | Annotated[PolynomialCurve, Tag("<polynomial>")]
    | Annotated[FittedCurve, Tag("<fit>")],
    Discriminator(_form),
]


def _check_areas(b: fb.Builder, levels: np.ndarray, volumes: np.ndarray, areas: np.ndarray) -> None:
    """The volume between two levels is their distance times some area between those at the two."""
    small, large = np.minimum(areas[:-1], areas[1:]), np.maximum(areas[:-1], areas[1:])
    depths, held = np.diff(levels), np.diff(volumes)
    least, most = depths * (small + (large - small) / 6), depths * large  # the least is half a cone, on a point
    outside = np.maximum(least / _SLACK_IN_SEGMENT - held, held - most * _SLACK_IN_SEGMENT)
    if not least.sum() / _SLACK_OVERALL <= held.sum() <= most.sum() * _SLACK_OVERALL:
        low, high = 0, len(held)
    elif outside.max() > 0.01 * held.sum():
        low, high = int(outside.argmax()), int(outside.argmax()) + 1
    else:
        return
    by_volume, by_area = ((v[high] - v[low]) / 1e6 for v in (volumes, _volumes_under(levels, areas)))
    b.warn(
        f"the curve's areas contradict its volumes: from {levels[low]:g} to {levels[high]:g} m the areas hold about "
        f"{by_area:.4g} hm3, and the volumes differ by {by_volume:.4g} hm3. Evaporation and water quality follow the "
        "areas, and the level follows the volumes. Check the values and units of all three columns, or remove `area`."
    )


def _foot(table: fb.Table) -> int:
    """Put a curve in order, and find the row where it leaves the bed. Surveys often begin with several zeros."""
    if "volume" not in table:
        table.rising("level")
        return 0
    zeros = int(np.count_nonzero(table["volume"] == 0))
    table.rising("level", "volume", strictly=not 1 < zeros < len(table["volume"]))
    table.rising("level")
    foot = max(zeros - 1, 0)
    if len(flat := np.flatnonzero(np.diff(table["volume"][foot:]) == 0)):
        raise table.problem(
            "The volume must rise from point to point. Correct the value.", "volume", foot + int(flat[0]) + 1
        )
    return foot


def shape_of(b: fb.Builder, curve: "fb.Value | PolynomialCurve | FittedCurve", capacity: float) -> Shape:
    if isinstance(curve, PolynomialCurve | FittedCurve):
        return curve.shape(b, capacity)
    table = b.table(curve)
    if len(table) == 1:
        raise curve.problem("A curve needs a `volume` or an `area` beside its levels. Add one.")
    foot = _foot(table)
    for column in table.keys() - {"level"}:
        if (table[column] < 0).any():
            raise table.problem(f"The {column} cannot be negative. Correct it.", column, int(table[column].argmin()))
    levels, areas = table["level"][foot:], table["area"][foot:] if "area" in table else None
    if areas is not None and len(falls := np.flatnonzero(areas < 0.99 * np.maximum.accumulate(areas))):
        b.warn(
            f"the curve's area shrinks as the level rises to {levels[falls[0]]:g} m, which an open lake's cannot. "
            "Check that value, and that the levels are heights and not depths."
        )
    if "volume" in table:
        if areas is not None:
            _check_areas(b, levels, table["volume"][foot:], areas)
        return Shape(b, levels, table["volume"][foot:], areas)
    if (table["area"][1:] == 0).any():
        raise table.problem("Only the lowest point can have no area. Correct it.", "area")
    if np.ptp(table["area"]) == 0:  # a prism is straight lines already
        return Shape(b, levels, _volumes_under(levels, table["area"]), areas)
    return AreaShape(b, levels, table["area"])
