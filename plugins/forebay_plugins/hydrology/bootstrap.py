"""Monthly flows by Kirsch's bootstrap: take the persistence out of a record, shuffle its years, and put it back.

Arrays of flows and scores are laid out as year and month, with the site in front where there are several.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

CYCLE = 300  # the years that are made at once, as a ring, within which each of the record's is drawn equally often
TRIALS = 10  # the cycles on which a fit is tuned
SLOW = 12  # months; swings that last longer have their own correlation between sites
_LAGS = 121  # the months over which a shock is felt
# A month is regressed on the one before it, on the mean of the two before that, and on that of the rest of the year.
_PAST = np.array([[1] + [0] * 11, [0] + [1 / 2] * 2 + [0] * 9, [0] * 3 + [1 / 9] * 9])


def draw(rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
    """For each year and month of a cycle, which of the record's `counts` such months lends its shock."""
    places = rng.permuted(np.tile(np.arange(CYCLE)[:, None], 12), axis=0) + rng.random(12)
    return np.minimum((places / CYCLE * counts).astype(int), counts - 1)


class Spread(NamedTuple):
    """Widens or narrows each month's flows by a power, and keeps their mean."""

    power: float
    factors: np.ndarray

    def __call__(self, flows: np.ndarray) -> np.ndarray:
        return self.factors * flows**self.power


class Bootstrap:
    """One site. Sites that belong together are given the same draws."""

    def __init__(self, record: np.ndarray, shared: np.ndarray, days: np.ndarray) -> None:
        self.record, self._days = record, days
        shocks, weights = _whitened(_normal_scores(record))
        self.shocks = np.zeros((len(record), 12))
        for month, (own, lent) in enumerate(zip(shocks.T, shared.T)):
            self.shocks[: lent.sum(), month] = (own[lent] - own[lent].mean()) * _ratio(np.nanstd(own), own[lent].std())
        self._slow: np.ndarray | None = None
        self._ladder = np.stack([_ladder(column) for column in record.T], axis=1)
        self._trials = [draw(np.random.default_rng(trial), shared.sum(axis=0)) for trial in range(TRIALS)]
        responses = [_response(weights)]
        responses += [_averaged(responses[0], range(12)), _averaged(responses[0], range(12, 36))]
        parts = np.array([self._trial_scores(response) for response in responses])
        self._response = np.einsum("k,kml->ml", self._tuned(record, parts), responses)
        self.take(self.shocks)

    def take(self, shocks: np.ndarray, slow: np.ndarray | None = None) -> None:
        """Draw from these shocks from now on, and any `slow` swings from others of the same size."""
        self.shocks, self._slow = shocks, slow
        self.sample = self._ranked(self._trial_scores(self._response))

    def flows(self, draws: np.ndarray) -> np.ndarray:
        """The mean flows of the cycle that has these draws."""
        return self._ranked(self._scores(draws, self._response))

    def spread(self, share: float) -> Spread | None:
        """What makes the yearly totals vary `share` times as much, or None if nothing can."""
        base = self._yearly(self.sample)[0]
        if share == 1 or base < 1e-9:
            return Spread(1.0, np.ones(12))
        low, high, sample = 0.0, 8.0, self.sample
        for _ in range(14):
            power = (low + high) / 2 if share else 0.0
            spread = Spread(power, _ratio(sample.mean(axis=0), (sample**power).mean(axis=0)))
            reached = self._yearly(spread(sample))[0] / base
            low, high = (power, high) if reached < share else (low, power)
        return spread if abs(reached - share) < 0.02 else None

    def _ranked(self, scores: np.ndarray) -> np.ndarray:
        """Flows that rank as the scores do within each cycle, with the cycles end to end."""
        flows = np.empty(scores.shape)
        np.put_along_axis(flows, scores.argsort(axis=-2, kind="stable"), self._ladder, axis=-2)
        return flows.reshape(-1, 12)

    def _trial_scores(self, response: np.ndarray) -> np.ndarray:
        return np.array([self._scores(draws, response) for draws in self._trials])

    def _scores(self, draws: np.ndarray, response: np.ndarray) -> np.ndarray:
        shocks = self.shocks[draws, np.arange(12)]
        if self._slow is not None:  # a sharp cut keeps the shocks uncorrelated in time
            sizes = _sizes(self.shocks)
            swings = np.fft.rfft(((self._slow[draws, np.arange(12)] - shocks) * _ratio(1.0, sizes)).ravel())
            shocks = shocks + sizes * np.fft.irfft(swings[: shocks.size // SLOW], shocks.size).reshape(-1, 12)
        shocks = shocks.ravel()
        past = sliding_window_view(np.r_[shocks[1 - _LAGS :], shocks], _LAGS).reshape(-1, 12, _LAGS)
        return np.einsum("yml,ml->ym", past, response[:, ::-1].copy())  # not BLAS, whose rounding varies with threads

    def _tuned(self, record: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """How much of the last year's scores, and of the two before, gives the record's yearly statistics."""
        variation, persistence = self._yearly(record)

        def misses(added: np.ndarray) -> np.ndarray:
            made = self._yearly(self._ranked(np.einsum("k,kcym->cym", np.r_[1, added], parts)))
            return np.r_[made[0] / variation - 1, (made[1] - persistence) / 2, 0.02 * added]  # and add little

        added = np.zeros(2)
        for _ in range(4 if variation > 1e-9 and np.isfinite(persistence) else 0):  # Gauss and Newton's method
            miss = misses(added)
            slopes = np.array([(misses(added + nudge) - miss) / 0.05 for nudge in 0.05 * np.eye(2)]).T
            step = np.linalg.lstsq(slopes, -miss, rcond=None)[0]
            added = np.clip(added + np.clip(step, -0.4, 0.4), -0.8, 1.5)
        return np.r_[1, added]

    def _yearly(self, flows: np.ndarray) -> tuple[float, float]:
        """The variation of twelve-month totals and their correlation with the next, in whatever month they begin."""
        totals = running_years(flows, self._days)
        return variation_of(totals), correlation_of(totals[:-12], totals[12:])


def together(records: np.ndarray, shared: np.ndarray, days: np.ndarray) -> list[Bootstrap]:
    """The sites of a record, with their shocks mixed until their flows are as correlated as the record's.

    The same draws alone fall short of that, since one site's shock also goes with the earlier months of another. Sites
    may share their dry years more than their storms, so one mix is tuned to the months and a slow one to the years.
    """
    sites = [Bootstrap(record, shared, days) for record in records]
    if len(sites) == 1:
        return sites
    shocks = np.array([site.shocks for site in sites])
    sizes = _sizes(shocks)
    shocks *= _ratio(1.0, sizes)
    wanted = np.einsum("iym,jym->ij", shocks, shocks) / 12
    apart, goal = np.einsum("ij,jym->iym", _power(wanted, -0.5), shocks), _correlations(records, days)
    for _ in range(6):
        wanted = np.clip(wanted + np.nan_to_num(goal - _correlations([site.sample for site in sites], days)), -1, 1)
        roots = np.array([_power(each, 0.5) for each in wanted])
        roots /= np.linalg.norm(roots, axis=2, keepdims=True)
        wanted, mixed = np.einsum("kij,klj->kil", roots, roots), np.einsum("kij,jym->kiym", roots, apart)
        for site, quick, slow in zip(sites, *mixed * _ratio(sizes, _sizes(mixed))):
            site.take(quick, slow)
    return sites


def _sizes(shocks: np.ndarray) -> np.ndarray:
    """Of each calendar month's shocks."""
    return np.sqrt(np.square(shocks).sum(axis=-2, keepdims=True))


def _correlations(flows: np.ndarray | list[np.ndarray], days: np.ndarray) -> np.ndarray:
    """Between sites: of their months' departures from the usual, and of their years."""
    months = [(own - np.nanmean(own, axis=0)).ravel() for own in flows]
    years = [running_years(own, days) for own in flows]
    return np.array([[[correlation_of(a, b) for a in each] for b in each] for each in (months, years)])


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    """Of a symmetric matrix, made positive definite if it is not."""
    values, vectors = np.linalg.eigh(matrix)
    return np.einsum("ik,k,jk->ij", vectors, np.maximum(values, 1e-6) ** exponent, vectors)


def running_years(flows: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The mean flow of the twelve months from each month on. Those with a gap count if it is usually a small part."""
    volumes, ones = flows * days, np.ones(12)
    if not (missing := np.isnan(volumes)).any():
        return np.convolve(volumes.ravel(), ones, "valid") / days.sum()
    usual = np.nanmean(volumes, axis=0)
    had, expected = (np.convolve(np.where(missing, 0, part).ravel(), ones, "valid") for part in (volumes, usual))
    return np.where(expected > 0.8 * usual.sum(), had * _ratio(usual.sum(), expected), np.nan) / days.sum()


def variation_of(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(values.std(ddof=1) * _ratio(1.0, values.mean())) if len(values) > 1 else np.nan


def correlation_of(one: np.ndarray, other: np.ndarray) -> float:
    both = ~np.isnan(one + other)
    if both.sum() < 3:
        return np.nan
    one, other = one[both], other[both]
    x, y = one - one.mean(), other - other.mean()
    size = np.sqrt((x * x).sum() * (y * y).sum())
    return float((x * y).sum() / size) if size > 1e-20 * np.abs(one * other).sum() else np.nan


def _ratio(above: np.ndarray | float, below: np.ndarray | float) -> np.ndarray:
    """A quotient that is 0 for a river that is always dry."""
    return above / np.where(below > 0, below, np.inf)


def _ladder(record: np.ndarray) -> np.ndarray:
    """The flows, in rising order, of a calendar month in a cycle. They have the record's distribution and mean."""
    flows = np.sort(record[~np.isnan(record)])
    places = np.r_[0, (np.arange(len(flows)) + 0.5) / len(flows), 1]
    # The ends reach a little beyond the record: by half of the way to the third value from each.
    least = flows[0] * np.sqrt(flows[0] / flows[2]) if flows[0] else 0
    ladder = np.interp((np.arange(CYCLE) + 0.5) / CYCLE, places, np.r_[least, flows, 1.5 * flows[-1] - 0.5 * flows[-3]])
    return ladder * _ratio(flows.mean(), ladder.mean())


def _normal_scores(record: np.ndarray) -> np.ndarray:
    """Each flow's rank among those of its month, as a standard normal value. Unlike a logarithm, it takes 0."""
    scores = np.full(record.shape, np.nan)
    for column, own in zip(record.T, scores.T):
        known = ~np.isnan(column)
        ranks = sum(np.searchsorted(np.sort(column[known]), column[known], side) for side in ("left", "right")) / 2
        normal = np.array([NormalDist().inv_cdf(share) for share in ranks / known.sum()])
        own[known] = (normal - normal.mean()) * _ratio(1.0, normal.std())
    return scores


def _whitened(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the twelve months before leave unexplained of each score, and their weights, as month and lag."""
    before = sliding_window_view(np.r_[np.zeros(12), np.nan_to_num(scores).ravel()[:-1]], 12)[:, ::-1]
    past = np.einsum("tl,kl->tk", before, _PAST).reshape(-1, 12, len(_PAST))
    slopes = []
    for month, column in enumerate(scores.T):
        x, y = past[~np.isnan(column), month], column[~np.isnan(column)]
        ridge = 0.1 * np.eye(len(_PAST))  # so that months that never vary have no weight
        slopes.append(np.linalg.solve(np.einsum("yj,yk->jk", x, x) + ridge, np.einsum("yk,y->k", x, y)))
    return scores - np.einsum("ymk,mk->ym", past, slopes), np.einsum("mk,kl->ml", slopes, _PAST)


def _response(weights: np.ndarray) -> np.ndarray:
    """How much each month's score feels the shock of so many months before, as month and lag."""
    response = np.zeros((12, _LAGS))
    response[:, 0] = 1
    for lag in range(1, _LAGS):
        back = np.arange(1, min(lag, 12) + 1)
        response[:, lag] = (weights[:, back - 1] * response[(np.arange(12)[:, None] - back) % 12, lag - back]).sum(1)
    return response


def _averaged(response: np.ndarray, lags: range) -> np.ndarray:
    """The response of the mean of the scores at these lags."""
    mean = np.zeros_like(response)
    for lag in lags:
        mean[:, lag:] += np.roll(response, lag, axis=0)[:, : _LAGS - lag] / len(lags)
    return mean
