"""One day of the column, and what is read from it."""

import numpy as np

from forebay_plugins.quality.heat.advection import oxygenate, set_exchange, transport
from forebay_plugins.quality.heat.flows import lay_out, plunge, withdraw
from forebay_plugins.quality.heat.stirring import freeze, overturn, reaerate, stir
from forebay_plugins.quality.heat.surface import WARMING, melted, open_share, sources, surface_fluxes, warm_skin
from forebay_plugins.quality.heat.water import (
    AREA,
    CARRIED,
    DAY,
    DENSITY,
    DEPTH,
    EVAPORATION,
    EXCHANGE,
    GAINED,
    HEAT_IN,
    HELD,
    ICE_VOLUME,
    INFLOW_HEAT,
    INJECTED,
    LEFT_BY_PUMPS,
    LIGHT,
    MIXED_LAYERS,
    MIXED_VOLUME,
    NEW_DEPTH,
    NEW_VOLUME,
    OLD_DEPTH,
    OPEN,
    OXYGEN,
    OXYGEN_IN,
    PUMPED,
    RISE,
    ROWS,
    SKIN,
    SLOPE,
    TILE,
    TOP,
    VOLUME,
    WATER,
    WATER_IN,
    WATER_OUT,
    WEIGHT,
    WHOLE,
    T,
    clip,
)
from forebay_plugins.quality.mixing import LEAST_VOLUME

ICE, MIXED = range(2)  # volumes, which follow the layers in the state
_POND = 0.5  # m; shallower water is warmed as one, since its layers could not bear a day's heat


def day(
    state: np.ndarray, all_given: np.ndarray, volumes: np.ndarray, areas: np.ndarray, flows: np.ndarray,
    depths: np.ndarray, shares: np.ndarray, with_oxygen: np.ndarray,
    new_state: np.ndarray, released: np.ndarray, diffusivities: np.ndarray, gained: np.ndarray,
) -> None:  # fmt: skip
    """`released` is each outlet's temperature and then its oxygen. `gained` is all the heat that came and went."""
    layers, outlets, oxygen = len(shares), len(flows), with_oxygen[0] > 0
    lake, weights = np.empty((ROWS, layers + 1, TILE)), np.empty((outlets, layers, TILE))
    given, whole = np.empty((len(all_given), TILE)), np.empty((WHOLE, TILE))
    for first in range(0, len(gained), TILE):
        lanes = min(len(gained) - first, TILE)
        for row in range(len(given)):
            for i in range(lanes):
                given[row, i] = all_given[row, _lane(first, i)]
        _load(lake, given, whole, state, volumes, areas, first, lanes)

        lay_out(lake, shares, given[OLD_DEPTH], lanes)
        plunge(lake, given, lanes)
        injecting = False
        for i in range(lanes):
            rain = max(-given[EVAPORATION, i], 0.0) * DAY
            lake[WATER_OUT, 0, i] = max(given[EVAPORATION, i], 0.0) * DAY
            lake[WATER_IN, 0, i] += rain
            lake[HEAT_IN, 0, i] += rain * whole[TOP, i]
            lake[OXYGEN_IN, 0, i] += rain * lake[OXYGEN, 0, i]
            whole[GAINED, i] += rain * whole[TOP, i]
            injecting |= (given[INJECTED, i] > 0) | (given[PUMPED, i] > 0)
        for k in range(outlets):
            withdraw(lake, shares, flows[k, first:], depths[k, first:], lanes)
            for n in range(layers):
                for i in range(lanes):
                    weights[k, n, i] = weight = lake[WEIGHT, n, i]
                    lake[WATER_OUT, n, i] += weight * flows[k, _lane(first, i)] * DAY

        lay_out(lake, shares, given[NEW_DEPTH], lanes)
        set_exchange(lake, given, whole, lanes)
        if injecting:
            oxygenate(lake, given, lanes)
        transport(lake, lanes, oxygen)
        for k in range(outlets):
            for n in range(layers):
                for i in range(lanes):
                    released[k, _lane(first, i)] += weights[k, n, i] * lake[T, n, i]
                for i in range(lanes if oxygen else 0):
                    released[outlets + k, _lane(first, i)] += weights[k, n, i] * lake[OXYGEN, n, i]
            for i in range(lanes):
                whole[GAINED, i] -= released[k, _lane(first, i)] * flows[k, _lane(first, i)] * DAY

        for i in range(lanes):
            whole[GAINED, i] -= max(given[EVAPORATION, i], 0.0) * DAY * lake[T, 0, i]
            _meet_the_air(lake, given, whole, i)
        sources(lake, given, whole, lanes, oxygen)
        for i in range(lanes):
            if _is_pond(lake, whole, i):
                for n in range(layers):
                    lake[T, n, i] += whole[SKIN, i] / whole[WATER, i]
            else:
                warm_skin(lake, whole[SKIN, i], i)
        stir(lake, given, whole, lanes)
        freeze(lake, whole, lanes)
        for i in range(lanes if oxygen else 0):
            reaerate(lake, given, whole[OPEN, i], int(whole[MIXED_LAYERS, i]), i)
        overturn(lake, whole, lanes)
        _store(lake, whole, new_state, diffusivities, gained, first, lanes)


def _lane(first: int, i: int) -> np.uint64:
    """Unsigned, or the check for an index from the end would keep the loop from being vectorized."""
    return np.uint64(first + i)


def _load(
    lake: np.ndarray, given: np.ndarray, whole: np.ndarray, state: np.ndarray, volumes: np.ndarray, areas: np.ndarray,
    first: int, lanes: int,
) -> None:  # fmt: skip
    """Yesterday's layers, less what pumps have lifted, and today's grid."""
    layers = len(volumes)
    for i in range(lanes):
        whole[GAINED, i], whole[HELD, i], whole[WATER, i] = given[INFLOW_HEAT, i] * DAY, 0.0, 0.0
        lake[SLOPE, 0, i] = lake[SLOPE, layers - 1, i] = 0.0
        for row in (T, OXYGEN, AREA, DENSITY, EXCHANGE, RISE):
            lake[row, layers, i] = 0.0
    for n in range(layers):
        for row in range(CARRIED):
            for i in range(lanes):
                lake[row, n, i] = state[row * layers + n, _lane(first, i)]
        for i in range(lanes):
            lake[NEW_VOLUME, n, i] = max(volumes[n, _lane(first, i)], 0.0) + LEAST_VOLUME
            lake[AREA, n, i] = max(areas[n, _lane(first, i)], LEAST_VOLUME)
        for i in range(lanes):
            lake[HEAT_IN, n, i] = lake[OXYGEN_IN, n, i] = lake[WATER_IN, n, i] = lake[WATER_OUT, n, i] = 0.0
            lifted = (lake[VOLUME, n, i] - LEAST_VOLUME) * (1 - given[LEFT_BY_PUMPS, i])
            lake[VOLUME, n, i] -= lifted
            whole[GAINED, i] -= lifted * lake[T, n, i]
            whole[HELD, i] += lake[VOLUME, n, i]
            whole[WATER, i] += lake[NEW_VOLUME, n, i]
    for i in range(lanes):
        whole[ICE_VOLUME, i] = ice = state[CARRIED * layers + ICE, _lane(first, i)]
        whole[MIXED_VOLUME, i] = state[CARRIED * layers + MIXED, _lane(first, i)]
        whole[OPEN, i], whole[TOP, i] = open_share(ice / lake[AREA, 0, i]), lake[T, 0, i]


def _store(
    lake: np.ndarray, whole: np.ndarray, state: np.ndarray, diffusivities: np.ndarray, gained: np.ndarray,
    first: int, lanes: int,
) -> None:  # fmt: skip
    layers = lake.shape[1] - 1
    for n in range(layers):
        for row in range(CARRIED):
            source = NEW_VOLUME if row == VOLUME else row
            for i in range(lanes):
                state[row * layers + n, _lane(first, i)] = lake[source, n, i]
    for n in range(layers - 1):
        for i in range(lanes):  # in m2/s; the mixed layer has no limit
            apart = lake[DEPTH, n + 1, i] - lake[DEPTH, n, i]
            own = lake[EXCHANGE, n + 1, i] * apart / (lake[AREA, n + 1, i] * DAY)
            diffusivities[n + 1, _lane(first, i)] = np.inf if n + 1 < whole[MIXED_LAYERS, i] else own
    for i in range(lanes):
        state[CARRIED * layers + ICE, _lane(first, i)] = whole[ICE_VOLUME, i]
        state[CARRIED * layers + MIXED, _lane(first, i)] = whole[MIXED_VOLUME, i]
        gained[_lane(first, i)] = whole[GAINED, i]


def _is_pond(lake: np.ndarray, whole: np.ndarray, i: int) -> bool:
    return whole[WATER, i] < _POND * lake[AREA, 0, i]


def _meet_the_air(lake: np.ndarray, given: np.ndarray, whole: np.ndarray, i: int) -> None:
    """Melt or grow the ice, and set the LIGHT that goes down and the heat that the SKIN takes."""
    area, water, top, pond = lake[AREA, 0, i], whole[WATER, i], whole[TOP, i], _is_pond(lake, whole, i)
    if pond or whole[HELD, i] < _POND * area:  # yesterday's surface says nothing of today's
        top = _mix_whole(lake, water, i) if pond else lake[T, 0, i]
    mixed_depth = water / area if pond else min(max(whole[MIXED_VOLUME, i] / area, 1.0), water / area)
    skin, light, into_ice = surface_fluxes(clip(top, 0.0, 50.0), whole[ICE_VOLUME, i] / area, mixed_depth, given, i)
    whole[ICE_VOLUME, i], spare = melted(whole[ICE_VOLUME, i], into_ice * area * WARMING)
    if pond:
        whole[LIGHT, i], whole[SKIN, i] = 0.0, (skin + light * (whole[OPEN, i] == 1)) * area * WARMING
        whole[GAINED, i] += whole[SKIN, i] + into_ice * area * WARMING - spare
    else:
        whole[LIGHT, i], whole[SKIN, i] = light, skin * area * WARMING + spare
        whole[GAINED, i] += (skin + into_ice) * area * WARMING


def _mix_whole(lake: np.ndarray, water: float, i: int) -> float:
    for row in (OXYGEN, T):
        mean = 0.0
        for n in range(lake.shape[1] - 1):
            mean += lake[row, n, i] * lake[NEW_VOLUME, n, i] / water
        for n in range(lake.shape[1] - 1):
            lake[row, n, i] = mean
    return lake[T, 0, i]


def weighted_sum(values: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    for n in range(len(values)):
        for lane in range(len(total)):
            total[lane] += values[n, lane] * weights[n, lane]


def amount_below(values: np.ndarray, weights: np.ndarray, limit: np.ndarray, amount: np.ndarray) -> None:
    """The weight of all that is below a limit, with values linear between centres so that it changes smoothly."""
    layers = len(values)
    for n in range(layers):
        for lane in range(len(amount)):
            for other in (max(n - 1, 0), min(n + 1, layers - 1)):
                own, face = values[n, lane], (values[n, lane] + values[other, lane]) / 2
                least, spread = min(own, face), abs(face - own)
                amount[lane] += weights[n, lane] / 2 * clip((limit[lane] - least) / max(spread, 1e-12), 0.0, 1.0)
