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
    DEPTH,
    EVAPORATION,
    EXCHANGE,
    HEAT_IN,
    INFLOW_HEAT,
    INJECTED,
    LEFT_BY_PUMPS,
    NEW_DEPTH,
    NEW_VOLUME,
    OLD_DEPTH,
    OXYGEN,
    OXYGEN_IN,
    PUMPED,
    ROWS,
    VOLUME,
    WATER_IN,
    WATER_OUT,
    WEIGHT,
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
    layers, outlets = len(shares), len(flows)
    lake, given, weights = np.empty((ROWS, layers)), np.empty(len(all_given)), np.empty((outlets, layers))
    for lane in range(len(gained)):
        for i in range(len(given)):
            given[i] = all_given[i, lane]
        heat, held, water = given[INFLOW_HEAT] * DAY, 0.0, 0.0
        for n in range(layers):
            for row in range(CARRIED):
                lake[row, n] = state[row * layers + n, lane]
            for row in range(HEAT_IN, ROWS):
                lake[row, n] = 0.0
            lifted = (lake[VOLUME, n] - LEAST_VOLUME) * (1 - given[LEFT_BY_PUMPS])
            lake[VOLUME, n] -= lifted
            heat -= lifted * lake[T, n]
            lake[NEW_VOLUME, n] = max(volumes[n, lane], 0.0) + LEAST_VOLUME
            lake[AREA, n] = max(areas[n, lane], LEAST_VOLUME)
            held, water = held + lake[VOLUME, n], water + lake[NEW_VOLUME, n]
        area, ice, top = lake[AREA, 0], state[CARRIED * layers + ICE, lane], lake[T, 0]
        share, pond = open_share(ice / area), water < _POND * area

        lay_out(lake, shares, given[OLD_DEPTH])
        plunge(lake, given)
        evaporated, rain = max(given[EVAPORATION], 0.0) * DAY, max(-given[EVAPORATION], 0.0) * DAY
        lake[WATER_OUT, 0] = evaporated
        lake[WATER_IN, 0] += rain
        lake[HEAT_IN, 0] += rain * top
        lake[OXYGEN_IN, 0] += rain * lake[OXYGEN, 0]
        for k in range(outlets):
            withdraw(lake, flows[k, lane], depths[k, lane])
            for n in range(layers):
                weights[k, n] = lake[WEIGHT, n]
                lake[WATER_OUT, n] += lake[WEIGHT, n] * flows[k, lane] * DAY

        lay_out(lake, shares, given[NEW_DEPTH])
        set_exchange(lake, given, share)
        if given[INJECTED] > 0 or given[PUMPED] > 0:
            oxygenate(lake, given)
        transport(lake)
        heat += rain * top - evaporated * lake[T, 0]
        for k in range(outlets):
            temperature = oxygen = 0.0
            for n in range(layers):
                temperature += weights[k, n] * lake[T, n]
                oxygen += weights[k, n] * lake[OXYGEN, n]
            released[k, lane], released[outlets + k, lane] = temperature, oxygen
            heat -= temperature * flows[k, lane] * DAY

        if pond or held < _POND * area:  # yesterday's surface says nothing of today's
            top = _mix_whole(lake, water) if pond else lake[T, 0]
        mixed_depth = (
            water / area if pond else min(max(state[CARRIED * layers + MIXED, lane] / area, 1.0), water / area)
        )
        skin, light, into_ice = surface_fluxes(clip(top, 0.0, 50.0), ice / area, mixed_depth, given)
        ice, spare = melted(ice, into_ice * area * WARMING)
        if pond:
            warmth = (skin + light * (share == 1)) * area * WARMING
            heat += sources(lake, 0.0, given, with_oxygen[lane] > 0) + warmth + into_ice * area * WARMING - spare
            for n in range(layers):
                lake[T, n] += warmth / water
        else:
            heat += sources(lake, light, given, with_oxygen[lane] > 0) + (skin + into_ice) * area * WARMING
            warm_skin(lake, skin * area * WARMING + spare)
        mixed, mixed_volume = stir(lake, given, share)
        ice += freeze(lake)
        if with_oxygen[lane] > 0:
            reaerate(lake, given, share, mixed)
        overturn(lake, mixed)

        for n in range(layers):
            lake[VOLUME, n] = lake[NEW_VOLUME, n]
            for row in range(CARRIED):
                new_state[row * layers + n, lane] = lake[row, n]
            if n:  # in m2/s; the mixed layer has no limit
                apart = lake[DEPTH, n] - lake[DEPTH, n - 1]
                diffusivities[n, lane] = np.inf if n < mixed else lake[EXCHANGE, n] * apart / (lake[AREA, n] * DAY)
        new_state[CARRIED * layers + ICE, lane], new_state[CARRIED * layers + MIXED, lane] = ice, mixed_volume
        gained[lane] = heat


def _mix_whole(lake: np.ndarray, water: float) -> float:
    for row in (OXYGEN, T):
        mean = 0.0
        for n in range(lake.shape[1]):
            mean += lake[row, n] * lake[NEW_VOLUME, n] / water
        for n in range(lake.shape[1]):
            lake[row, n] = mean
    return lake[T, 0]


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
