"""Algae, nutrients and oxygen in one well-mixed layer, after DYNAMO. Masses are in g, and rates per day.

Each substance is stepped exactly, with its rates frozen and its flushing included, in the order that
matter moves: algae, detritus, nutrients, oxygen. What one loses is the next one's supply, so nitrogen and
phosphorus are conserved, and nothing goes negative however stiff the rates are.
"""

import math

import numpy as np

from forebay_plugins.quality.mixing import after, kept

SUBSTANCES = ("algae", "detritus", "ammonium", "nitrate", "phosphate", "oxygen")
ALGAE, DETRITUS, AMMONIUM, NITRATE, PHOSPHATE, OXYGEN = range(6)

# A layer's rates at its temperature, in the order that `at_temperature` returns them.
GROWTH, BEST_LIGHT, RESPIRATION, MORTALITY, DECAY, NITRIFYING, DENITRIFYING, BED_DENITRIFYING, SATURATION = range(9)
RATES = 9

# What all layers share, in the order of `SHARED`.
SHARED = (
    "light", "half_saturation_nitrogen", "half_saturation_phosphorus", "extinction", "algae_extinction",
    "detritus_extinction", "settling", "detritus_settling", "reaeration", "bed_oxygen_demand",
)  # fmt: skip
(
    LIGHT,
    HALF_N,
    HALF_P,
    EXTINCTION,
    ALGAE_SHADE,
    DETRITUS_SHADE,
    SETTLING,
    DETRITUS_SETTLING,
    REAERATION,
    BED_DEMAND,
) = range(10)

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


def light_limit(top: float, depth: float) -> float:
    """The mean of min(light / best light, 1) over a layer. `top` is that ratio at its top, and `depth` is k·H."""
    if depth < 1e-6:
        return min(top, 1.0)
    bottom = top * math.exp(-depth)
    if bottom > 1:
        return 1.0
    return (top - bottom) / depth if top <= 1 else (1 + math.log(top) - bottom) / depth


def _nutrient_limit(there: float, demand: float, half: float) -> float:
    """N / (N + half) for the N that is left once that share of `demand` is taken. Implicit, as uptake is fast."""
    total = there + half + demand
    return 2 * there / (total + math.sqrt(max(total * total - 4 * demand * there, 0.0))) if there > 0 else 0.0


def _most_taken(mass: float, supply: float, old: float, new: float) -> float:
    """The most that can be taken steadily over the step without the mass going negative."""
    return supply + (mass * min(old / new, 1.0) if new > 0 else 0.0)


def react(
    mass: np.ndarray, supply: np.ndarray, mean: np.ndarray, rates: np.ndarray, shared: np.ndarray, layer: int,
    start: float, end: float, volume: float, flushing: float, area: float, bed: float, light: float,
    held: bool, h: float,
) -> tuple[float, float, float]:  # fmt: skip
    """Step `mass[layer]` by h days, and leave each substance's mean mass in `mean`.

    `flushing` is the outflow over the step as a multiple of `volume`, and `area` is that of the layer's top.
    With `held`, the nutrients do not change. Returns the algae and detritus that sank, and the nitrogen lost as gas.
    """
    algae, detritus = mass[layer, ALGAE], mass[layer, DETRITUS]
    ammonium, nitrate, phosphate = mass[layer, AMMONIUM], mass[layer, NITRATE], mass[layer, PHOSPHATE]
    per_volume = 1 / start
    oxygen = mass[layer, OXYGEN] * per_volume
    shade = shared[EXTINCTION] + (shared[ALGAE_SHADE] * algae + shared[DETRITUS_SHADE] * detritus) * per_volume
    growth = rates[layer, GROWTH] * light_limit(light / rates[layer, BEST_LIGHT], shade * volume / area) * h
    respiration, mortality, decay = (
        rates[layer, RESPIRATION] * h,
        rates[layer, MORTALITY] * h,
        rates[layer, DECAY] * h,
    )
    sweep = area / volume * h
    sinking, detritus_sinking = shared[SETTLING] * sweep, shared[DETRITUS_SETTLING] * sweep
    nitrifying = rates[layer, NITRIFYING] * h * min(max((oxygen - 1) / 4, 0.0), 1.0)
    denitrifying = rates[layer, DENITRIFYING] * h * min(max((3 - oxygen) / 2, 0.0), 1.0)
    denitrifying += rates[layer, BED_DENITRIFYING] * bed / volume * h

    detritus_kept = kept(flushing + decay + detritus_sinking, start, end, volume)
    ammonium_kept = kept(flushing + nitrifying, start, end, volume)
    nitrate_kept = kept(flushing + denitrifying, start, end, volume)
    phosphate_kept = kept(flushing, start, end, volume)
    if held:
        nitrogen = (ammonium + nitrate) * per_volume
        limit = min(
            _nutrient_limit(nitrogen, 0.0, shared[HALF_N]),
            _nutrient_limit(phosphate * per_volume, 0.0, shared[HALF_P]),
        )
    else:
        freed = (AUTOLYSIS * mortality + respiration) * algae + decay * detritus
        new = ammonium_kept[1]
        nitrogen = ammonium_kept[0] * ammonium + new * (
            supply[layer, AMMONIUM] + NITROGEN * freed + nitrifying * ammonium
        )
        nitrogen += nitrate_kept[0] * nitrate + nitrate_kept[1] * supply[layer, NITRATE]
        phosphorus = phosphate_kept[0] * phosphate + phosphate_kept[1] * (supply[layer, PHOSPHATE] + PHOSPHORUS * freed)
        limit = min(
            _nutrient_limit(nitrogen, new * NITROGEN * growth * algae, shared[HALF_N] * end),
            _nutrient_limit(phosphorus, phosphate_kept[1] * PHOSPHORUS * growth * algae, shared[HALF_P] * end),
        )

    for attempt in range(6):  # the limit was an estimate: lower it until the nutrients really suffice
        losses = flushing + mortality + sinking + respiration - growth * limit
        old, new = kept(losses, start, end, volume)
        mass[layer, ALGAE], mean[ALGAE] = after(algae, supply[layer, ALGAE], losses, old, new)
        dead, produced = mortality * mean[ALGAE], (growth * limit - respiration) * mean[ALGAE]
        mass[layer, DETRITUS], mean[DETRITUS] = after(
            detritus,
            supply[layer, DETRITUS] + (1 - AUTOLYSIS) * dead,
            flushing + decay + detritus_sinking,
            *detritus_kept,
        )
        freed, fixed = AUTOLYSIS * dead + decay * mean[DETRITUS] + max(-produced, 0.0), max(produced, 0.0)
        ammonium_supply = supply[layer, AMMONIUM] + NITROGEN * freed
        phosphate_supply = supply[layer, PHOSPHATE] + PHOSPHORUS * freed
        from_ammonium = _most_taken(ammonium, ammonium_supply, *ammonium_kept)
        from_nitrate = _most_taken(nitrate, supply[layer, NITRATE], *nitrate_kept)
        enough = min(
            (from_ammonium + from_nitrate) / NITROGEN,
            _most_taken(phosphate, phosphate_supply, *phosphate_kept) / PHOSPHORUS,
        )
        if held or fixed <= enough:
            break
        limit = (respiration + (growth * limit - respiration) * 0.98 * enough / fixed) / growth if attempt < 4 else 0.0

    if held:
        for substance in (AMMONIUM, NITRATE, PHOSPHATE):
            mean[substance] = mass[layer, substance] * per_volume * volume
            mass[layer, substance] *= per_volume * end
    else:
        from_ammonium = min(NITROGEN * fixed, from_ammonium)
        mass[layer, AMMONIUM], mean[AMMONIUM] = after(
            ammonium, ammonium_supply - from_ammonium, flushing + nitrifying, *ammonium_kept
        )
        nitrate_supply = supply[layer, NITRATE] + nitrifying * mean[AMMONIUM] - (NITROGEN * fixed - from_ammonium)
        mass[layer, NITRATE], mean[NITRATE] = after(nitrate, nitrate_supply, flushing + denitrifying, *nitrate_kept)
        mass[layer, PHOSPHATE], mean[PHOSPHATE] = after(
            phosphate, phosphate_supply - PHOSPHORUS * fixed, flushing, *phosphate_kept
        )

    airing = shared[REAERATION] * sweep if layer == 0 else 0.0
    old, new = kept(flushing + airing, start, end, volume)
    gained = supply[layer, OXYGEN] + airing * volume * rates[layer, SATURATION]
    gained += OXYGEN_YIELD * (produced - decay * mean[DETRITUS]) - NITRIFICATION_OXYGEN * nitrifying * mean[AMMONIUM]
    gained = max(gained - shared[BED_DEMAND] * bed * h, -_most_taken(mass[layer, OXYGEN], 0.0, old, new))
    mass[layer, OXYGEN], mean[OXYGEN] = after(mass[layer, OXYGEN], gained, flushing + airing, old, new)
    return sinking * mean[ALGAE], detritus_sinking * mean[DETRITUS], denitrifying * mean[NITRATE]
