"""Caps on the volume that a use may take in a year, a month, a season or a rolling window."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

import forebay as fb

MOST_STEPS_IN_WINDOW = 10_000
MONTHS = "january february march april may june july august september october november december"


class Licence(fb.Settings):
    """A cap on the volume taken in each year, month or season, or in any window of a given length.

    Give one of `per`, `months` and `window`; with none, the cap is per year. Water is taken as it is needed until the
    volume is gone, and what is left does not carry over. The flow is even within a step, so a step that lies in
    several periods counts towards each by its overlap, and is held to the least flow that any of them allows.
    """

    volume: fb.Volume
    """The most that may be taken in one period or window. If it changes, each step compares its own value with all
    that has been taken so far. Where a step lies in two periods, a profile or a record is read for each period from
    the neighbouring step that lies wholly within it. Where there is none, and for a signal or a variable that changes
    with time, the step's one value stands for both, with a warning."""
    per: Literal["year", "month"] | None = None
    """The licence is renewed every year, or on the first of every month. For a day or a week, use `window`."""
    starts: int | str | None = None
    """The month in which a licence per year is renewed, as a name or a number. By default January."""
    months: list[int | str] | None = None
    """One season of consecutive months, as names or numbers, such as [11, 12, 1]. The volume is for the whole
    season, and nothing is capped or counted outside it."""
    window: fb.Duration | None = None
    """The cap holds over every stretch of time this long, wherever it begins. On steps of calendar months, a window
    in months or years is in calendar months; on other steps a month is 30.4375 days and a year 365.25. It may span
    up to 10,000 steps, and the time that a step takes grows with that number."""
    used: fb.Volume | None = None
    """What had been taken before the run, in the period in which it starts, or evenly over the window before it.
    One quantity; by default nothing."""

    def most(self, b: fb.Builder, taken: fb.Signal) -> fb.Signal:
        """The greatest flow allowed in this step, from what was `taken` in earlier ones. Infinite out of season."""
        given = [key for key in ("per", "months", "window") if getattr(self, key) is not None]
        if len(given) > 1:
            raise self.problem(
                f"A licence has one kind of period, but this has `{given[0]}` and `{given[1]}`. "
                "Remove one, or write two licences.",
                given[1],
            )
        if self.starts is not None and given and self.per != "year":
            raise self.problem("`starts` is for a licence per year. Remove it.", "starts")
        used = 0.0 if self.used is None else b.constant(self.used)
        return (self._by_period if self.window is None else self._rolling)(b, taken, used)

    def _by_period(self, b: fb.Builder, taken: fb.Signal, used: float) -> fb.Signal:
        edges, capped = self._periods(b.time)
        pieces = b.time.overlap(edges)
        seconds = pieces.seconds * capped[pieces.period]
        first = np.searchsorted(pieces.step, np.arange(len(b.time)))
        last = np.append(first[1:], len(seconds)) - 1
        opening, closing = pieces.period[first], pieces.period[last]
        if used and not seconds[0]:
            raise self.problem(
                "The run starts outside this season, so none of it can be used yet. Remove this.", "used"
            )
        if self.used is None and seconds[0] and edges[opening[0]] < b.time.starts[0]:
            b.note(
                f"the run starts within a licence's period, which began on {edges[opening[0]]}-01, and all its volume "
                "is taken to be left. If some was taken, give `used`."
            )

        # The state is what has been taken in the period in which the step begins.
        so_far = b.state(used)
        goes_on = closing == np.append(opening[1:], closing[-1])
        so_far.end = b.apply(
            _tally, so_far, fb.Forcing(1.0 * (goes_on & (first == last))), taken, fb.Forcing(seconds[last] * goes_on)
        )
        if (first == last).all():
            return b.apply(_flow_left, b.signal(self.volume), so_far, fb.Forcing(seconds))
        old, new = self._volumes(b, opening, closing, capped)
        later = seconds.copy()
        later[first] = 0
        in_new = b.apply(_flow_left, new, 0.0, fb.Forcing(np.maximum.reduceat(later, first)))
        return b.apply(_flow_left, old, so_far, fb.Forcing(seconds[first])).at_most(in_new)

    def _volumes(
        self, b: fb.Builder, opening: np.ndarray, closing: np.ndarray, capped: np.ndarray
    ) -> tuple[fb.Signal, fb.Signal]:
        """The volume for the period in which each step opens, and for that in which it closes."""
        old = new = volume = b.signal(self.volume)
        span = b.span(volume)
        if span is not None and (np.ptp(span[0]) == 0 if isinstance(volume, fb.Forcing) else span[0].size == 1):
            return old, new
        if (np.cumsum(capped)[closing - 1] > np.cumsum(capped)[opening])[closing > opening].any():
            raise self.problem(
                "This changes with time, and a step is longer than the licence's period. "
                "Give one volume, or use a shorter step.",
                "volume",
            )
        split = opening < closing
        blended = split & (capped[opening] | capped[closing])
        if isinstance(volume, fb.Forcing):  # a step's mean would blend the volumes of its two periods
            within, steps = np.where(split, -1, opening), np.arange(len(split))
            before, after = split & (np.r_[-1, within[:-1]] == opening), split & (np.r_[within[1:], -1] == closing)
            old, new = fb.Forcing(volume.values[steps - before]), fb.Forcing(volume.values[steps + after])
            blended &= (capped[opening] & ~before) | (capped[closing] & ~after)
        if blended.any():
            b.warn(
                f"the step of {b.time.starts[blended][0].astype('M8[D]')} lies across the edge of a licence's period, "
                "and its one value of `volume` stands for both sides. Steps that end on that edge would avoid this."
            )
        return old, new

    def _periods(self, time: fb.Timeline) -> tuple[np.ndarray, np.ndarray]:
        """The months at which counting begins or ends, from before the run, and whether the cap holds from each."""
        touched = time.edges_of("M")
        edges = np.arange(touched[0] - np.timedelta64(12, "M"), touched[-1] + np.timedelta64(1, "M"))
        if self.per == "month":
            return edges, np.ones(len(edges), bool)
        start, length = self._season()
        since = (edges.astype(int) - start) % 12
        kept = (since == 0) | (since == length)
        return edges[kept], since[kept] == 0

    def _season(self) -> tuple[int, int]:
        """The first month, 0 to 11, and how many there are."""
        if self.months is None:
            return 0 if self.starts is None else self._month(self.starts, "starts"), 12
        months = [self._month(month, "months", i) for i, month in enumerate(self.months)]
        for start in months:
            if sorted((month - start) % 12 for month in months) == list(range(len(months))):
                return start, len(months)
        raise self.problem(
            "A season is months that follow one another, each given once, like [11, 12, 1]. "
            "List them all, or write a licence for each season.",
            "months",
        )

    def _month(self, month: int | str, *keys: str | int) -> int:
        for i, name in enumerate(MONTHS.split()):
            if str(month).lower() in (str(i + 1), f"{i + 1:02}", name, name[:3]):
                return i
        raise self.problem(f"'{month}' is not a month. Write a name such as October, or a number from 1 to 12.", *keys)

    def _rolling(self, b: fb.Builder, taken: fb.Signal, used: float) -> fb.Signal:
        bounds = b.time.bounds
        opens, closes = self._windows(b)
        step = np.searchsorted(bounds, closes) - 1
        back = np.maximum(step - np.interp(opens, bounds, np.arange(len(bounds))), 0)
        if (depth := math.ceil(back.max())) >= MOST_STEPS_IN_WINDOW:
            raise self.problem(
                f"This window spans {depth + 1:,} steps, and the limit is {MOST_STEPS_IN_WINDOW:,}. "
                "Shorten it, use a longer step, or write `per: year`.",
                "window",
            )
        if self.used is None:
            b.note("a licence's window is taken to be empty when the run starts. If water was taken, give `used`.")
        seconds = closes - np.maximum(opens, bounds[step])
        before_run = used * np.maximum(bounds[0] - opens, 0) / (bounds[0] - self._earlier(b, 1)[0])

        # Item j is what was taken in the last j steps. Sums, unlike a running total, cannot drift.
        recent = b.state(0.0, depth + 2)
        recent.end = b.apply_block(_remember, recent, taken * b.dt, outputs=[depth + 2])
        volume, most = b.signal(self.volume), fb.Constant(math.inf)
        turn = np.arange(len(step)) - np.searchsorted(step, step)  # some steps close several windows
        for i in range(turn.max() + 1):
            by_step = np.zeros((3, len(b.time)))
            by_step[:, step[turn == i]] = np.array([back, before_run, seconds])[:, turn == i]
            steps_back, earlier, within = map(fb.Forcing, by_step)
            so_far = b.apply_block(_taken_since, recent, steps_back, earlier, outputs=[None])
            most = b.apply(_flow_left, volume, so_far, within).at_most(most)
        return most

    def _windows(self, b: fb.Builder) -> tuple[np.ndarray, np.ndarray]:
        """When each window that could be the fullest opens and closes: those with an end on the edge of a step."""
        bounds = b.time.bounds
        opens, closes = np.r_[self._earlier(b, 1), bounds], np.r_[bounds, self._earlier(b, -1)]
        closes, once = np.unique(closes, return_index=True)
        in_run = (closes > bounds[0]) & (closes <= bounds[-1])
        return opens[once][in_run], closes[in_run]

    def _earlier(self, b: fb.Builder, windows: int) -> np.ndarray:
        """The clock this many windows before each edge of a step."""
        assert self.window is not None
        seconds = b.constant(self.window)
        if not 1 <= seconds <= 1e12:
            raise self.problem("A window needs a length from a second up. Write it like 30 day or 3 year.", "window")
        months, edges = float(fb.convert(np.array(seconds), "s", "month")), np.append(b.time.starts, b.time.ends[-1])
        if math.isclose(months, round(months)) and (edges.astype("M8[M]") == edges).all():
            return b.time.clock(edges.astype("M8[M]") - np.timedelta64(windows * round(months), "M"))
        return b.time.bounds - windows * round(seconds)


def _listed(licences: Any) -> Any:
    return [licences] if isinstance(licences, dict) else licences


Licences = Annotated[list[Licence], BeforeValidator(_listed, json_schema_input_type=Licence | list[Licence])]


def _flow_left(volume: float, so_far: float, seconds: float) -> float:
    return max(volume - so_far, 0.0) / seconds if seconds > 0 else math.inf


def _tally(so_far: float, kept: float, taken: float, seconds: float) -> float:
    return so_far * kept + taken * seconds


def _remember(recent: np.ndarray, volume: np.ndarray, after: np.ndarray) -> None:
    for j in range(1, len(recent)):
        for lane in range(len(volume)):
            after[j, lane] = recent[j - 1, lane] + volume[lane]


def _taken_since(recent: np.ndarray, steps_back: np.ndarray, before_run: np.ndarray, so_far: np.ndarray) -> None:
    for lane in range(len(so_far)):
        j = int(steps_back[lane])
        part = (steps_back[lane] - j) * (recent[j + 1, lane] - recent[j, lane])
        so_far[lane] = before_run[lane] + recent[j, lane] + part
