"""A curve fitted to another model's output, standing in for that model."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Field

import forebay as fb
from forebay_plugins.reservoirs.curves import polynomial


class Fit(NamedTuple):
    curve: Polynomial
    lowest: float
    highest: float
    unit: str


class Response(fb.Settings):
    level: fb.Level
    """The levels of the exported run. Gaps are passed over."""
    response: fb.Quantity
    """What the other model gave at those levels, such as chlorophyll-a."""
    degree: int = Field(default=2, ge=1, le=6)
    """Of the polynomial that is fitted by least squares."""

    def fitted(self, b: fb.Builder) -> Fit:
        (x, _), (y, unit) = b.observations(self.level), b.observations(self.response)
        x, y = x[~np.isnan(x + y)], y[~np.isnan(x + y)]
        if len(np.unique(x)) <= self.degree or np.ptp(y) == 0:
            raise self.problem(
                f"The two records share {len(x)} steps of the run, too few or too alike for a fit of degree "
                f"{self.degree}. Check that they overlap, or lower `degree`."
            )
        curve = Polynomial.fit(x, y, self.degree)
        error = np.std(curve(x) - y)
        b.note(
            f"the response fits {len(x):,} steps between {x.min():.2f} and {x.max():.2f} m with "
            f"R² = {1 - (error / y.std()) ** 2:.2f} and an RMS error of {error:.3g} {unit}."
        )
        b.fit(x, y, curve(x), "level [m]", f"response [{unit}]")
        return Fit(curve, x.min(), x.max(), unit)


class FittedResponse(Response, fb.WaterQuality):
    """Water quality as a polynomial of the reservoir's level, fitted to another model's output.

    Outside the levels that it was fitted on it holds its end values, and the run warns. It knows only
    level: not the season, the loads or the flushing.
    """

    source: ClassVar[str] = "Montejo Diaz (2022)"
    needs_curve: ClassVar[bool] = True
    name: str = "chlorophyll"
    """The signal to publish."""

    def constituents(self) -> list[str]:
        return []

    def build(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        assert pool.curve and pool.level and pool.storage_end
        fit, end = self.fitted(b), pool.curve.level_at(pool.storage_end)
        offset, scale = fit.curve.mapparms()

        def at(level: fb.Signal) -> fb.Signal:
            inside = level.at_least(fit.lowest).at_most(fit.highest)
            return polynomial(inside * scale + offset, list(fit.curve.coef)).at_least(0)

        b.publish(self.name, at(end), fit.unit, start=at(pool.level), plot="quality")
        outside = (fit.lowest - end).at_least(end - fit.highest) - 1e-6
        b.flag(
            outside,
            "m",
            f"the level is outside the {fit.lowest:.2f} to {fit.highest:.2f} m that the response was fitted on",
        )
        return {}


class ResponseThreshold(Response, fb.Formula):
    """The least level above which a fitted response stays within a limit."""

    source: ClassVar[str] = "Montejo Diaz (2022)"
    limit: Annotated[Any, fb.Measure("{response}")]
    """The most that the response may be, such as 50 µg/L."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        fit, limit = self.fitted(b), b.constant(self.limit)
        if fit.curve(fit.highest) > limit:
            raise self.problem(
                f"Even at the highest level, {fit.highest:.2f} m, the fit gives "
                f"{fit.curve(fit.highest):.4g} {fit.unit}, "
                "so no level meets this limit. Relax it.",
                "limit",
            )
        roots = (fit.curve - limit).roots().astype(complex).tolist()
        level = max(
            (root.real for root in roots if root.imag == 0 and fit.lowest < root.real < fit.highest),
            default=fit.lowest,
        )
        why = "" if level > fit.lowest else ", the lowest in the record, which says nothing of lower levels"
        b.note(f"the least level for {limit:g} {fit.unit} is {level:.2f} m{why}.")
        return fb.Constant(float(level)), "m"
