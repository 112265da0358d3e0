"""The Nechí model as one would write it without Forebay: a Numba loop, with NumPy objectives."""

import itertools

import numpy as np
from numba import njit

DAY = 86400.0
# Miraflores, Troneras, Riogrande II, Porce II, Porce III
CAPACITY = np.array([95.5, 19.9, 137.8, 95.3, 126.6]) * 1e6
INITIAL = np.array([93.5, 16.1, 133.7, 95.3, 101.3]) * 1e6
AREAS = np.array([[2.7, 8.0], [1.8, 4.2], [5.7, 11.0], [4.1, 8.0], [1.8, 4.6]]) * 1e6
LEVELS = np.array(
    [
        [2032.81, 2040.96, 2047.49, 2052.40, 2055.70],
        [1766.62, 1769.20, 1771.37, 1773.15, 1774.52],
        [2246.31, 2252.03, 2257.01, 2261.25, 2264.76],
        [900.57, 905.94, 910.50, 914.27, 917.24],
        [629.03, 645.11, 658.24, 668.42, 675.65],
    ]
)
POWER, BELOW = np.array([0, 512, 306, 405, 660]) * 1e6, np.array([1172.0, 1172, 1371, 1065, 660])
UNITS, MAX_FLOW = np.array([0, 6, 3, 3, 4]), np.array([0, 60.5, 38.7, 199, 244])
TAILWATER, PLANNED = np.array([0.0, 853, 1399, 694, 340]), np.array([0, 0.89, 0.85, 0.89, 0.89])
EFLOW, POSITION = np.array([0.0, 0, 10, 0, 2]), 1 - BELOW / BELOW[1:].sum()
WEIGHTED = BELOW @ CAPACITY
PELTON = [0, 0.69, 0.83, 0.87, 0.88, 0.89, 0.90, 0.90, 0.90, 0.89, 0.88]
FRANCIS = [0, 0.25, 0.47, 0.60, 0.72, 0.81, 0.86, 0.895, 0.905, 0.895, 0.885]
CURVES = np.array([PELTON, PELTON, PELTON, FRANCIS, FRANCIS])
PRICE = (np.array([1.039, 1.157, 1.073, 1.034, 0.942, 0.818, 0.854, 0.941, 1.068, 1.134, 0.943, 0.997]) - 0.818) / 0.339
MEANS = np.array([131.57, 120.62, 133.79, 188.28, 243.09, 229.41, 194.74, 196.63, 202.01, 238.72, 246.69, 175.98])
LOWEST = np.array([54.81, 48.06, 39.94, 49.23, 62.24, 61.90, 61.01, 68.48, 64.34, 68.41, 93.28, 55.76])


@njit(error_model="numpy", inline="always")
def along(table: np.ndarray, row: int, share: float) -> float:
    """A table of even points from 0 to 1, extended past its end."""
    place = share * (table.shape[1] - 1)
    i = min(int(place), table.shape[1] - 2)
    return table[row, i] + (place - i) * (table[row, i + 1] - table[row, i])


@njit(error_model="numpy")
def share_out(target: float, share: float, filling: np.ndarray, power: np.ndarray, limit: np.ndarray) -> None:
    for _ in range(4):
        left, fillings, positions = target, 0.0, 0.0
        for i in range(1, 5):
            left -= power[i]
            if power[i] < limit[i]:
                fillings, positions = fillings + filling[i], positions + POSITION[i]
        if left <= 1e-9 * target or fillings <= 0:
            return
        for i in range(1, 5):
            if power[i] < limit[i]:
                more = left * (share * filling[i] / fillings + (1 - share) * POSITION[i] / positions)
                power[i] = min(power[i] + more, limit[i])


@njit(error_model="numpy")
def simulate(
    x: np.ndarray, inflows: np.ndarray, recent: np.ndarray, months: np.ndarray, enso: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Total power and the river's flow. `inflows` has each reservoir's own, and then the channel's."""
    weights, (decline, wet, low, target2, target3, share, base, troneras) = x[:4] / x[:4].sum(), x[4:]
    forecast = np.array([sum([(4 - u) ** decline * MEANS[(j + u) % 12] for u in range(4)]) for j in range(12)])
    forecast = (forecast - forecast.min()) / (forecast.max() - forecast.min())
    storage, total, river = INITIAL.copy(), np.zeros(len(months)), np.zeros(len(months))
    filling, loss, arriving, power, limit = np.zeros(5), np.zeros(5), np.zeros(5), np.zeros(5), np.zeros(5)
    for t, month in enumerate(months):
        for i in range(5):
            loss[i], arriving[i] = along(AREAS, i, min(storage[i] / CAPACITY[i], 1.0)) * 0.003 / DAY, inflows[t, i]
        own, served, room = storage[0] / CAPACITY[0], storage[1] / CAPACITY[1], max(23.6 - inflows[t, 5], 0.0)
        release = min(base * own if own <= served else 23.6 * own + (base - 23.6) * served, room)
        if (recent[t] < wet and (month == 11 or month < 4) and served < troneras) or served < 0.2:
            release = room
        water = max(storage[0] + (arriving[0] - loss[0]) * DAY, 0.0)
        filling[0], storage[0] = min(water / CAPACITY[0], 1.0), min(max(water - release * DAY, 0.0), CAPACITY[0])
        arriving[1] += min((water - storage[0]) / DAY + inflows[t, 5], 23.6)

        stored = BELOW[0] * filling[0] * CAPACITY[0]
        for i in range(1, 5):
            guess = 10 + 12.9 * filling[2] if i == 3 else 30.25 * filling[1] + 66.33 * filling[3] if i == 4 else 0.0
            expected = storage[i] + (arriving[i] + guess - loss[i] - EFLOW[i]) * DAY
            filling[i] = min(max(expected / CAPACITY[i], 0.0), 1.0)
            stored += BELOW[i] * filling[i] * CAPACITY[i]
            flood = i >= 3 and recent[t] > wet and month >= 3 and filling[i] > (target2 if i == 3 else target3)
            power[i], limit[i] = POWER[i] * (flood or filling[i] >= 1), POWER[i] * (filling[i] > 0)
        per_flow = 9800 * PLANNED[4] * (along(LEVELS, 4, storage[4] / CAPACITY[4]) - TAILWATER[4])
        power[4] = max(power[4], min(max(low * LOWEST[month] - 2, 0.0) * per_flow, POWER[4]))
        target = weights[0] * stored / WEIGHTED + weights[1] * PRICE[month] + weights[2] * forecast[month]
        target = min(max((target + weights[3] * enso[t]) * (1 + 0.05 * noise[t]), 0.0), 1.0) * 1883e6
        share_out(target, share, filling, power, limit)
        for i in range(1, 4):
            if 0 < power[i] < 0.1 * POWER[i]:
                power[i] = limit[i] = 0.0
        share_out(target, share, filling, power, limit)

        for i in range(1, 5):
            water = max(storage[i] + (arriving[i] - loss[i]) * DAY, 0.0)
            held = min((storage[i] + water) / 2, max(storage[i], CAPACITY[i]))
            head = along(LEVELS, i, held / CAPACITY[i]) - TAILWATER[i]
            eflow = min(EFLOW[i], water / DAY)
            flow, best = min(power[i] / (9800 * PLANNED[i] * head), MAX_FLOW[i], water / DAY - eflow), 0.0
            for n in range(1, UNITS[i] + 1):
                load = flow / MAX_FLOW[i] * UNITS[i] / n
                if load <= 1 + 1e-12:
                    best = max(best, along(CURVES, i, load))
            total[t] += min(9800 * best * flow * head, POWER[i]) * 1e-6
            storage[i] = min(max(water - (eflow + flow) * DAY, 0.0), CAPACITY[i])
            if i < 4:
                arriving[3 if i == 2 else 4] += (water - storage[i]) / DAY
        river[t] = (water - storage[4]) / DAY
    return total, river


class Objectives:
    """All that does not depend on the policy is worked out once."""

    def __init__(self, days: np.ndarray, natural: np.ndarray) -> None:
        self.months, self.years = (np.unique(days.astype(unit), return_index=True)[1] for unit in ("M8[M]", "M8[Y]"))
        self.lengths = np.diff(self.months, append=len(days))
        self.by_month = []
        for month in range(12):
            index = np.flatnonzero(days.astype("M8[M]").astype(int) % 12 == month)
            curve, weights = np.sort(natural[index]), np.zeros(len(index))
            exceedance = np.arange(len(index), 0, -1) / len(index)
            for low, high in itertools.pairwise((0.05, 0.10, 0.75, 0.95, 0.99)):
                band = (exceedance > low) & (exceedance <= high)
                weights[band] = 1 / curve[band].sum()
            self.by_month.append((index, curve, weights))

    def __call__(self, power: np.ndarray, river: np.ndarray) -> list[float]:
        firm = np.percentile(np.add.reduceat(power, self.months) / self.lengths, 5, method="hazen")
        peaks = np.sort(np.maximum.reduceat(river, self.years)) - 250
        low, high = peaks[:-1], np.maximum(peaks[1:], 0)
        heights = np.where(low >= 0, (low + high) / 2, high**2 / (2 * np.maximum(high - low, 1e-300)))
        hazard = heights @ np.diff(len(peaks) / np.arange(len(peaks), 0, -1))
        return [firm, power.mean(), hazard, sum(np.abs(np.sort(river[i]) - c) @ w for i, c, w in self.by_month)]
