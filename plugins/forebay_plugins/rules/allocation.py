"""Sharing a cascade's generation target among its plants."""

from typing import ClassVar

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.rules.cascade import Cascade, Season


class Plant(fb.Settings):
    wet_target: fb.Fraction = 1
    """A flood buffer: in the wet season the plant runs flat out above this filling."""
    least_flow: fb.Flow | None = None
    """The plant's target is at least what passes this flow."""
    already_released: fb.Flow = 0
    """The part of `least_flow` that other outlets provide."""
    least_target: fb.Fraction = 0
    """A target below this is handed to the other plants."""


class Allocation(fb.Policy):
    """Shares a target among plants, and publishes each one's as `RESERVOIR.OUTLET`, for its `target`.

    A plant whose reservoir is full, or above its flood buffer in the wet season, runs flat out; another
    may have a least flow. What is left of the target goes to the plants with room and water, in shares

    a · filling / Σ filling + (1 − a) · position / Σ position, with position = 1 − power below / Σ power below

    and what a plant cannot take is shared again.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eqs. 8–13"
    target: fb.Fraction
    """A share of the plants' installed power together."""
    plants: dict[str, Plant] = Field(min_length=1)
    """Turbines with an `installed_power`, by full name."""
    balance: str | None = None
    """A `preliminary_balance` to take fillings from. By default they are the step's start."""
    filling_share: fb.Fraction = 0.5
    """a: 1 shares by filling alone, and 0 by position alone, which favours plants downstream."""
    wet_season: Season | None = None
    """When the flood buffers apply. Without it, they always do."""

    def build(self, b: fb.Builder) -> None:
        cascade = Cascade(b, self, self.balance)
        known = [plant for plants in cascade.plants.values() for plant in plants]
        for name in self.plants.keys() - set(known):
            raise self.problem(
                f"'{name}' is no turbine with an installed_power. {fb.suggest(name, known)}", "plants", name
            )
        wet = self.wet_season.is_on(b, wet=True) if self.wet_season else 1.0
        reservoirs = [name.partition(".")[0] for name in self.plants]
        installed, fillings = (
            list(map(cascade.installed, self.plants)),
            list(map(cascade.filling, reservoirs)),
        )
        below = [cascade.power_below(reservoir) for reservoir in reservoirs]
        floors = []
        for (name, plant), power, filling in zip(self.plants.items(), installed, fillings):
            least: fb.Signal = fb.Constant(0)
            if plant.least_flow:
                per_flow = b.read(f"{name}.power_per_flow", "J/m3", self)
                least = b.apply(_power_of, b.signal(plant.least_flow), b.signal(plant.already_released), per_flow)
            floors.append(b.apply(_floor, filling, wet, b.signal(plant.wet_target), least, power))
        count, everything = len(self.plants), fb.total(below)
        targets, _, _ = b.apply_block(
            _share_out,
            b.signal(self.target) * fb.total(installed),
            b.signal(self.filling_share),
            fb.stack(fillings),
            fb.stack(floors),
            fb.stack(installed),
            fb.stack([1 - power / everything if count > 1 else 1.0 for power in below]),
            fb.stack([b.signal(plant.least_target) for plant in self.plants.values()]),
            outputs=[count, count, 5],
        )
        for i, name in enumerate(self.plants):
            b.publish(name, targets[i], "")


def _power_of(flow: float, already: float, power_per_flow: float) -> float:
    return max(flow - already, 0.0) * power_per_flow


def _floor(filling: float, wet: float, wet_target: float, least: float, installed: float) -> float:
    flat_out = (filling >= 1) | ((wet > 0) & (filling > wet_target))
    return installed if flat_out else min(least, installed)


# Rows of working space: three sums over the plants, and what a unit of filling and of position earns.
LEFT, FILLINGS, POSITIONS, BY_FILLING, BY_POSITION = range(5)
_LEAST_POWER = 1e-300  # W; so that a plant with none installed has a target of 0


def _share_out(
    target: np.ndarray,
    share: np.ndarray,
    filling: np.ndarray,
    floor: np.ndarray,
    installed: np.ndarray,
    position: np.ndarray,
    least: np.ndarray,
    power: np.ndarray,
    limit: np.ndarray,
    work: np.ndarray,
) -> None:
    plants, lanes = len(power), len(target)
    for i in range(plants):
        for lane in range(lanes):
            power[i, lane], most = floor[i, lane], installed[i, lane]  # a conditional load is slower
            limit[i, lane] = max(most if filling[i, lane] > 0 else 0.0, floor[i, lane])
    for handing_over in (True, False):
        for _ in range(plants + 1):  # each pass after the first places all that is left, or fills a plant
            if not _hand_out(target, share, filling, position, power, limit, work):
                break
        dropped = 0
        for i in range(plants if handing_over else 0):
            for lane in range(lanes):
                small = (power[i, lane] < least[i, lane] * installed[i, lane]) & (power[i, lane] > floor[i, lane])
                kept = 0.0 if small else 1.0  # a product, as a conditional store is slower
                limit[i, lane] = max(kept * limit[i, lane], floor[i, lane])
                power[i, lane] = max(kept * power[i, lane], floor[i, lane])
                dropped += small
        if not dropped:
            break
    for i in range(plants):
        for lane in range(lanes):
            power[i, lane] /= max(installed[i, lane], _LEAST_POWER)


def _hand_out(
    target: np.ndarray,
    share: np.ndarray,
    filling: np.ndarray,
    position: np.ndarray,
    power: np.ndarray,
    limit: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Add the shares of the last pass, and work out the next. A lane that is done gets shares of 0."""
    lanes, busy = len(target), 0
    for lane in range(lanes):
        work[LEFT, lane], work[FILLINGS, lane], work[POSITIONS, lane] = target[lane], 0.0, 0.0
    for i in range(len(power)):
        for lane in range(lanes):
            more = work[BY_FILLING, lane] * filling[i, lane] + work[BY_POSITION, lane] * position[i, lane]
            power[i, lane] = given = min(power[i, lane] + more, limit[i, lane])
            work[LEFT, lane] -= given
            work[FILLINGS, lane] += filling[i, lane] if given < limit[i, lane] else 0.0
            work[POSITIONS, lane] += position[i, lane] if given < limit[i, lane] else 0.0
    for lane in range(lanes):
        left, fillings, positions = work[LEFT, lane], work[FILLINGS, lane], work[POSITIONS, lane]
        going = (left > 1e-9 * target[lane]) & (fillings > 0)
        each = left / (fillings * positions) if going else 0.0
        work[BY_FILLING, lane] = each * share[lane] * positions
        work[BY_POSITION, lane] = each * (1 - share[lane]) * fillings
        busy += going
    return busy > 0
