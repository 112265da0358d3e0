"""The sun's course through the year."""

from typing import Annotated, Any

import numpy as np

import forebay as fb

Latitude = Annotated[Any, fb.Measure("", least=-90, most=90)]
SOLAR_CONSTANT = 0.0820e6 / 60  # W/m2


def _course(time: fb.Timeline, latitude: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each step's middle day: the year's angle, the sun's declination, and the hour angle of sunset."""
    day = time.day_of_year + np.maximum(time.seconds / 86400 - 1, 0) / 2
    angle = 2 * np.pi * day / 365
    declination = 0.409 * np.sin(angle - 1.39)
    return angle, declination, np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1))


def daylength(time: fb.Timeline, latitude: float) -> np.ndarray:
    """As a share of the day."""
    return _course(time, latitude)[2] / np.pi


def extraterrestrial(time: fb.Timeline, latitude: float) -> np.ndarray:
    """The day's mean radiation above the atmosphere, in W/m2."""
    (angle, declination, sunset), phi = _course(time, latitude), np.radians(latitude)
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return SOLAR_CONSTANT / np.pi * (1 + 0.033 * np.cos(angle)) * height
