"""Algae, nutrients and oxygen in one well-mixed layer, after DYNAMO. Masses are in g, and rates per day.

Each substance is stepped exactly, with its rates frozen and its flushing included, in the order that
matter moves: algae, detritus, nutrients, oxygen. What one loses is the next one's supply, so nitrogen and
phosphorus are conserved, and nothing goes negative however stiff the rates are.
"""

import math

import numpy as np

from forebay_plugins.quality.elementary import NEAR_ZERO, exp, exp_near_zero
from forebay_plugins.quality.mixing import after, supply_kept
from forebay_plugins.quality.stack import COUNT, Layer, Substance

NITROGEN, PHOSPHORUS, OXYGEN_YIELD = 0.16, 0.02, 2.67  # per g of carbon
NITRIFICATION_OXYGEN = 4.571  # per g of nitrogen
GROWTH_RESPIRATION, AUTOLYSIS, FULL_DAY = 0.15, 0.3, 0.58


def oxygen_saturation(temperature: float) -> float:
    """In g/m3, at sea level."""
    return max(14.652 - 0.41022 * temperature + 0.007991 * temperature**2 - 0.000077774 * temperature**3, 0.0)


def at_temperature(
    temperature: float, daylength: float, growth: float, best_light: float, respiration: float, mortality: float,
    decay: float, nitrification: float, denitrification: float, bed_denitrification: float,
) -> tuple[float, float, float, float, float, float, float, float, float]:  # fmt: skip
    growing, other = 1.04 ** (temperature - 20), 1.07 ** (temperature - 20)
    return (
        (1 - GROWTH_RESPIRATION) * growth * growing * min(daylength / FULL_DAY, 1.0),
        best_light * growing,
        (1 - GROWTH_RESPIRATION) * respiration * other,
        mortality * other,
        decay * 1.047 ** (temperature - 20),
        nitrification * other,
        denitrification * other,
        bed_denitrification * 1.12 ** (temperature - 20),
        oxygen_saturation(temperature),
    )


def light_limit(top: float, log_top: float, depth: float) -> float:
    """The mean of min(light / best light, 1) over a layer. `top` is that ratio at its top, and `depth` is k·H."""
    if depth < 1e-6:
        return min(top, 1.0)
    bottom = top * exp(-depth)
    if bottom > 1:
        return 1.0
    return (top - bottom) / depth if top <= 1 else (1 + log_top - bottom) / depth


def _nutrient_limit(there: float, demand: float, half: float) -> float:
    """N / (N + half) for the N that is left once that share of `demand` is taken. Implicit, as uptake is fast."""
    total = there + half + demand
    return 2 * there / (total + math.sqrt(max(total * total - 4 * demand * there, 0.0))) if there > 0 else 0.0


def react(layer: np.ndarray, matter: np.ndarray, surface: bool, held: bool, h: float, lanes: int) -> None:
    """Find what is `left` of each substance after h days, and its `average`. With `held`, nutrients do not change.

    `matter` is the layer's substances, of which the algae are the first.
    Each stage has its own loop over the lanes, which vectorizes if the stage calls nothing of the C library's.
    """
    for lane in range(lanes):
        _freeze_rates(layer[lane], surface, h)
    for s in range(1, COUNT):
        _decay(matter[s], lanes)
    for lane in range(lanes):
        for s in range(1, COUNT):
            _set_kept(matter[s, lane], layer[lane])
    for lane in range(lanes):
        _estimate_limit(layer[lane], held, h)
    for attempt in range(6):  # lower the limit until the nutrients really suffice; where they did, nothing changes
        for lane in range(lanes):
            _set_growth(layer[lane], h)
        _decay(matter[0], lanes)
        for lane in range(lanes):
            _step_carbon(layer[lane], h)
        if held:
            for lane in range(lanes):
                _hold_nutrients(layer[lane])
            break
        lacking = 0
        for lane in range(lanes):
            lacking += _step_nutrients(layer[lane])
        if not lacking:
            break
        for lane in range(lanes):
            _lower_limit(layer[lane], attempt >= 4, h)
    for lane in range(lanes):
        _step_oxygen(layer[lane], h)


def _decay(substance: np.ndarray, lanes: int) -> None:
    """Most losses are small, and their exponential is then quicker and the same to the bit."""
    far = 0
    for lane in range(lanes):
        far += abs(substance[lane].losses) > NEAR_ZERO
    for lane in range(lanes if far else 0):
        substance[lane].old = exp(-substance[lane].losses)
    for lane in range(0 if far else lanes):
        substance[lane].old = exp_near_zero(-substance[lane].losses)


def _set_kept(substance: Substance, layer: Layer) -> None:
    substance.new = supply_kept(substance.losses, substance.old, layer.start, layer.end, layer.shrunk, layer.per_volume)


def _step(substance: Substance, made: float) -> None:
    """`made` is what the other substances give it, less what they take."""
    supply = substance.supply + made
    substance.left, substance.average = after(substance.mass, supply, substance.losses, substance.old, substance.new)


def _expected(substance: Substance, made: float) -> float:
    return substance.old * substance.mass + substance.new * (substance.supply + made)


def _most_taken(substance: Substance, made: float) -> float:
    """The most that can be taken steadily over the step without the mass going negative."""
    from_mass = substance.mass * min(substance.old / substance.new, 1.0) if substance.new > 0 else 0.0
    return substance.supply + made + from_mass


def _freeze_rates(layer: Layer, surface: bool, h: float) -> None:
    by_light = light_limit(layer.brightness, layer.log_brightness, layer.shade * layer.volume / layer.area)
    layer.growing = layer.growth * by_light * h
    sweep, oxygen = layer.area * layer.per_volume * h, layer.oxygen.mass / layer.start
    layer.sinking, layer.detritus_sinking = layer.settling * sweep, layer.detritus_settling * sweep
    layer.nitrifying = layer.nitrification * h * min(max((oxygen - 1) / 4, 0.0), 1.0)
    in_water = layer.denitrification * h * min(max((3 - oxygen) / 2, 0.0), 1.0)
    layer.denitrifying = in_water + layer.bed_denitrification * layer.bed * layer.per_volume * h
    layer.airing = layer.reaeration * sweep if surface else 0.0
    layer.detritus.losses = layer.flushing + layer.decay * h + layer.detritus_sinking
    layer.ammonium.losses = layer.flushing + layer.nitrifying
    layer.nitrate.losses = layer.flushing + layer.denitrifying
    layer.phosphate.losses = layer.flushing
    layer.oxygen.losses = layer.flushing + layer.airing


def _estimate_limit(layer: Layer, held: bool, h: float) -> None:
    """That of the scarcer nutrient, from what there would be at the step's end if the algae took none."""
    algae, ammonium, nitrate, phosphate = layer.algae.mass, layer.ammonium, layer.nitrate, layer.phosphate
    freed = ((AUTOLYSIS * layer.mortality + layer.respiration) * algae + layer.decay * layer.detritus.mass) * h
    nitrogen = _expected(ammonium, NITROGEN * freed + layer.nitrifying * ammonium.mass) + _expected(nitrate, 0.0)
    phosphorus, wanted, water = _expected(phosphate, PHOSPHORUS * freed), layer.growing * algae, layer.end
    if held:
        nitrogen, phosphorus, wanted, water = ammonium.mass + nitrate.mass, phosphate.mass, 0.0, layer.start
    layer.limit = min(
        _nutrient_limit(nitrogen, ammonium.new * NITROGEN * wanted, layer.half_saturation_nitrogen * water),
        _nutrient_limit(phosphorus, phosphate.new * PHOSPHORUS * wanted, layer.half_saturation_phosphorus * water),
    )


def _set_growth(layer: Layer, h: float) -> None:
    dying = (layer.mortality + layer.respiration) * h
    layer.algae.losses = layer.flushing + dying + layer.sinking - layer.growing * layer.limit


def _step_carbon(layer: Layer, h: float) -> None:
    algae, detritus = layer.algae, layer.detritus
    growth, respiration, mortality = layer.growing * layer.limit, layer.respiration * h, layer.mortality * h
    _set_kept(algae, layer)
    _step(algae, 0.0)
    dead, layer.produced = mortality * algae.average, (growth - respiration) * algae.average
    _step(detritus, (1 - AUTOLYSIS) * dead)
    layer.freed = AUTOLYSIS * dead + layer.decay * h * detritus.average + max(-layer.produced, 0.0)


def _step_nutrients(layer: Layer) -> bool:
    """Algae take ammonium first. Says whether they took more than there is."""
    ammonium, nitrate, phosphate = layer.ammonium, layer.nitrate, layer.phosphate
    fixed, freed = max(layer.produced, 0.0), layer.freed
    most_ammonium = _most_taken(ammonium, NITROGEN * freed)
    from_ammonium = min(NITROGEN * fixed, most_ammonium)
    _step(ammonium, NITROGEN * freed - from_ammonium)
    _step(nitrate, layer.nitrifying * ammonium.average - (NITROGEN * fixed - from_ammonium))
    _step(phosphate, PHOSPHORUS * (freed - fixed))

    by_nitrogen = (most_ammonium + _most_taken(nitrate, 0.0)) * (1 / NITROGEN)
    layer.enough = min(by_nitrogen, _most_taken(phosphate, PHOSPHORUS * freed) * (1 / PHOSPHORUS))
    return _lacks(layer)


def _lacks(layer: Layer) -> bool:
    return (max(layer.produced, 0.0) > layer.enough) & (layer.due > 0)


def _lower_limit(layer: Layer, give_up: bool, h: float) -> None:
    if _lacks(layer):
        respiration = layer.respiration * h
        net = (layer.growing * layer.limit - respiration) * 0.98 * layer.enough / max(layer.produced, 0.0)
        layer.limit = 0.0 if give_up else (respiration + net) / layer.growing


def _hold(nutrient: Substance, layer: Layer) -> None:
    level = nutrient.mass / layer.start
    nutrient.left, nutrient.average = level * layer.end, level * layer.volume


def _hold_nutrients(layer: Layer) -> None:
    _hold(layer.ammonium, layer)
    _hold(layer.nitrate, layer)
    _hold(layer.phosphate, layer)


def _step_oxygen(layer: Layer, h: float) -> None:
    made = layer.airing * layer.volume * layer.saturation - layer.bed_oxygen_demand * layer.bed * h
    made += OXYGEN_YIELD * (layer.produced - layer.decay * h * layer.detritus.average)
    made -= NITRIFICATION_OXYGEN * layer.nitrifying * layer.ammonium.average
    _step(layer.oxygen, max(made, -_most_taken(layer.oxygen, 0.0)))
