"""A well-mixed volume that fills or empties steadily over a step, solved exactly.

dM/dt = supply − loss · M. Because it is exact, it stays positive however fast the volume is flushed.
"""

from forebay_plugins.quality.elementary import exp, log

LEAST_VOLUME = 1e-6  # m3; a dry lake is treated as this puddle


def mean_volume(start: float, end: float) -> float:
    """The logarithmic mean: outflow over this is how many times the volume is flushed."""
    return calm_mean_volume(start, end) if is_calm(start, end) else (end - start) / log(end / start)


def is_calm(start: float, end: float) -> bool:
    return abs(end - start) < 0.01 * start


def calm_mean_volume(start: float, end: float) -> float:
    """The same by its series, which is exact to rounding where the volume `is_calm`."""
    s = (end - start) / (end + start)
    s2 = s * s
    return (start + end) * (1 / 2 - s2 * (1 / 6 + s2 * (2 / 45 + s2 * (22 / 945))))


def supply_kept(losses: float, old: float, start: float, end: float, shrunk: float, per_mean: float) -> float:
    """The share that remains of a steady supply. `losses` is the rate times the step, and `old` is e^−losses.

    `shrunk` is start / end, and `per_mean` is 1 over the mean volume.
    """
    exponent, left = losses + (end - start) * per_mean, 1 - old * shrunk
    spread = 1 - exponent / 2 + exponent * exponent * (1 / 6) if abs(exponent) < 1e-4 else left / exponent
    return end * per_mean * spread


def after(mass: float, supply: float, losses: float, old: float, new: float) -> tuple[float, float]:
    """The mass at the step's end, and its mean over the step, such that losses · mean is exactly what went."""
    left = old * mass + new * supply
    mean = max((mass + supply - left) / losses if abs(losses) > 1e-6 else (mass + left) / 2, 0.0)
    return max(mass + supply - losses * mean, 0.0), mean


def flushed(
    mass: float, load: float, start: float, end: float, outflow: float, decay: float, dt: float
) -> tuple[float, float]:
    """The mass at the step's end, and the concentration of the outflow."""
    start, end = max(start, LEAST_VOLUME), max(end, LEAST_VOLUME)
    volume = mean_volume(start, end)
    losses = (outflow / volume + decay) * dt
    old = exp(-losses)
    left, mean = after(mass, load * dt, losses, old, supply_kept(losses, old, start, end, start / end, 1 / volume))
    return left, mean / volume


def concentration(mass: float, water: float) -> float:
    return mass / water if water > 0 else 0.0
