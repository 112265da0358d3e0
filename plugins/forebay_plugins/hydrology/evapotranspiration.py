"""Potential evapotranspiration."""

import math
from typing import Annotated, Any, ClassVar

import forebay as fb
from forebay_plugins.hydrology.sun import Latitude, extraterrestrial

Radiation = Annotated[Any, fb.Measure("W/m2", least=0, most=1400)]
_MJ_PER_DAY = 0.0864  # of 1 W/m2


def saturation(temperature: float) -> float:
    """Vapour pressure, kPa."""
    return 0.6108 * math.exp(17.27 * temperature / (temperature + 237.3))


class PenmanMonteith(fb.Formula):
    """The evapotranspiration of reference grass, from a day's mean weather, with no heat flux into the soil.

    PET = (0.408·Δ·Rn + γ·900/(T + 273)·wind·(es − ea)) / (Δ + γ·(1 + 0.34·wind))
    """

    source: ClassVar[str] = "The FAO's form of Penman–Monteith"
    temperature: fb.Temperature
    """Of the air."""
    humidity: fb.Fraction
    """Relative."""
    wind: Annotated[Any, fb.Measure("m/s", least=0)] = "2 m/s"
    """At 2 m."""
    radiation: Radiation
    """Incoming shortwave."""
    latitude: Latitude
    """In degrees, north positive."""
    elevation: Annotated[Any, fb.Measure("m", least=-500, most=9000)] = 0
    """Above the sea."""

    @staticmethod
    def step(
        temperature: float, humidity: float, wind: float, radiation: float, elevation: float, above: float
    ) -> float:
        saturated = saturation(temperature)
        slope = 4098 * saturated / (temperature + 237.3) ** 2
        psychrometric = 0.665e-3 * 101.3 * ((293 - 0.0065 * elevation) / 293) ** 5.26
        clearness = min(max(radiation / max((0.75 + 2e-5 * elevation) * above, 1e-9), 0.3), 1.0)
        emissivity = 0.34 - 0.14 * math.sqrt(humidity * saturated)
        longwave = 4.903e-9 * (temperature + 273.16) ** 4 * emissivity * (1.35 * clearness - 0.35)
        net = 0.77 * radiation * _MJ_PER_DAY - longwave
        drying = psychrometric * 900 / (temperature + 273) * wind * saturated * (1 - humidity)
        return max((0.408 * slope * net + drying) / (slope + psychrometric * (1 + 0.34 * wind)), 0.0)

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        return b.step(self, above=fb.Forcing(extraterrestrial(b.time, b.constant(self.latitude)))), "mm/day"


class Hargreaves(fb.Formula):
    """The evapotranspiration of reference grass, from temperature alone.

    PET = 0.0023 · (mean + 17.8) · √(highest − lowest) · 0.408 · Ra, with Ra the radiation above the atmosphere
    """

    source: ClassVar[str] = "Hargreaves' equation"
    lowest: fb.Temperature
    """The day's least air temperature."""
    highest: fb.Temperature
    """The day's greatest."""
    latitude: Latitude
    """In degrees, north positive."""

    @staticmethod
    def step(lowest: float, highest: float, above: float) -> float:
        warmth = max((lowest + highest) / 2 + 17.8, 0.0)
        return 0.0023 * warmth * math.sqrt(max(highest - lowest, 0.0)) * 0.408 * above * _MJ_PER_DAY

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        return b.step(self, above=fb.Forcing(extraterrestrial(b.time, b.constant(self.latitude)))), "mm/day"
