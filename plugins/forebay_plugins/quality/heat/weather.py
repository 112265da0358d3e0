"""The weather over a lake, as people have it."""

from typing import Annotated, Any, Self

from pydantic import model_validator

import forebay as fb
from forebay_plugins.hydrology.evapotranspiration import Radiation, saturation
from forebay_plugins.quality.heat.surface import STEFAN_BOLTZMANN


def _vapour(temperature: float, humidity: float) -> float:
    return 10 * saturation(temperature) * humidity


def _sky(air: float, vapour: float, cloud: float) -> float:
    kelvin = air + 273.15
    return min(1.24 * (vapour / kelvin) ** (1 / 7) * (1 + 0.17 * cloud**2), 1.0) * STEFAN_BOLTZMANN * kelvin**4


class Weather(fb.Settings):
    air_temperature: fb.Temperature
    """Like the rest, a mean over the day."""
    wind: Annotated[Any, fb.Measure("m/s", least=0, most=60)]
    """At 10 m."""
    shortwave: Radiation
    """Incoming."""
    longwave: Annotated[Any, fb.Measure("W/m2", least=50, most=700)] | None = None
    """Incoming, and not net."""
    cloud: fb.Fraction | None = None
    """In place of `longwave`. The sky's emissivity is then 1.24 (e/T)^(1/7) (1 + 0.17 cloud²)."""
    relative_humidity: Annotated[Any, fb.Measure("", least=0, most=1.1)] | None = None
    """Give this, `vapour_pressure` or `dew_point`."""
    vapour_pressure: Annotated[Any, fb.Measure("hPa", least=0, most=80)] | None = None
    """Of the air."""
    dew_point: fb.Temperature | None = None
    """Of the air."""
    pressure: Annotated[Any, fb.Measure("hPa", least=400, most=1100)] | None = None
    """At the lake. By default, the standard atmosphere's at the top of the curve."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if bool(self.longwave) == bool(self.cloud):
            raise self.problem("Give either `longwave` or `cloud`.")
        if sum(map(bool, (self.relative_humidity, self.vapour_pressure, self.dew_point))) != 1:
            raise self.problem("Give one of `relative_humidity`, `vapour_pressure` and `dew_point`.")
        return self

    def signals(self, b: fb.Builder, elevation: float) -> dict[str, fb.Signal]:
        air = b.signal(self.air_temperature)
        if self.relative_humidity:
            vapour = b.apply(_vapour, air, b.signal(self.relative_humidity))
        elif self.dew_point:
            vapour = b.apply(_vapour, b.signal(self.dew_point), 1.0)
        elif self.vapour_pressure:
            vapour = b.signal(self.vapour_pressure)
        if self.longwave:
            longwave = b.signal(self.longwave)
        elif self.cloud:
            longwave = b.apply(_sky, air, vapour, b.signal(self.cloud))
        standard = 1013.25 * (1 - 2.2557e-5 * min(elevation, 6000)) ** 5.256
        if not self.pressure:
            b.note(f"the air's pressure is taken as {standard:.0f} hPa, for a lake {elevation:.0f} m above the sea.")
        pressure = b.signal(self.pressure) if self.pressure else fb.Constant(standard)
        wind, shortwave = b.signal(self.wind), b.signal(self.shortwave)
        return {
            "air": air,
            "vapour": vapour,
            "wind": wind,
            "shortwave": shortwave,
            "longwave": longwave,
            "pressure": pressure,
        }
