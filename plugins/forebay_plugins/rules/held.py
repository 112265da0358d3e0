"""A value that is looked at only now and then."""

import numpy as np

import forebay as fb

_MONTH = fb.convert(1.0, "month", "s")


class Held(fb.Formula):
    """A value as it was in the first step of each span of time, such as a release that is set once a week.

    Spans are counted from the run's start, and months are calendar months. A step belongs to the span in which it
    starts. To search one value for each span, give a variable `every` in place of this.
    """

    of: fb.Quantity
    """The value."""
    every: fb.Duration
    """How long it is held, such as `7 day` or `1 month`."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        unit = b.unit_of(self.of) if unit is None else unit
        now, spans = b.signal(self.of, unit), self._spans(b)
        fresh = np.diff(spans, prepend=-1) > 0
        if isinstance(now, fb.Constant) or fresh.all():
            return now, unit
        if isinstance(now, fb.Forcing):  # it stays known before the run
            return fb.Forcing(now.values[np.searchsorted(spans, spans)]), unit
        kept = b.state(0.0)
        kept.end = held = now * fb.Forcing(1.0 * fresh) + kept * fb.Forcing(1.0 - fresh)
        return held, unit

    def _spans(self, b: fb.Builder) -> np.ndarray:
        """For each step, the number of the span in which it starts."""
        seconds = round(b.constant(self.every))
        months, rest = divmod(seconds, round(_MONTH))
        try:
            return b.time.blocks(np.timedelta64(seconds, "s") if rest else np.timedelta64(months, "M"))
        except fb.InputError as error:
            raise self.problem(str(error), "every") from None
