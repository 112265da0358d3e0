"""Limits on how fast an outlet's flow changes."""

import math

import numpy as np

import forebay as fb
from forebay_plugins.reservoirs.gates import ROUNDING, Gate, within

_FREE = 1e9  # m3/s; more than any outlet passes, and finite for a linear program


def _ceiling_past(ceiling: float, before: float, foot: float, top: float) -> float:
    """From the foot of a range in which it cannot run, an outlet may step to the top."""
    return top if (foot < ceiling < top) & (before >= foot * (1 - ROUNDING)) else ceiling


def _floor_past(floor: float, before: float, foot: float, top: float) -> float:
    """It comes down to the top of such a range first, and may then step to the foot."""
    if foot + ROUNDING * top < floor < top:
        return top if before > top * (1 + ROUNDING) else foot
    return floor


class Ramp:
    """The `floor` and the `ceiling` that an outlet's last flow puts on this step's."""

    def __init__(self, b: fb.Builder, gate: Gate) -> None:
        self._b, self._gate = b, gate
        self._before = before = b.state(b.signal(gate.initial_flow) if gate.initial_flow else 0.0)
        self.floor = before - b.signal(gate.ramp_down) * b.dt if gate.ramp_down else None
        self.ceiling = before + b.signal(gate.ramp_up) * b.dt if gate.ramp_up else None
        if self.ceiling and not gate.initial_flow:
            self.ceiling += fb.Forcing(np.where(np.arange(len(b.time)) == 0, _FREE, 0.0))
        for gap in gate.gaps(b):
            self.floor = self.floor and b.apply(_floor_past, self.floor, before, *gap)
            self.ceiling = self.ceiling and b.apply(_ceiling_past, self.ceiling, before, *gap)
            b.linear.refuse(f"'{b.name}' has both a ramping limit and a least flow")

    def wanted(self, pool: fb.Pool) -> fb.Signal:
        b, gate = self._b, self._gate
        flow = gate.asked(b, pool)
        if self.ceiling:
            flow = within(b, flow, self.ceiling)
        if self.floor and not (isinstance(flow, fb.Constant) and flow.value == math.inf):
            # The greater of two is the lesser upside down, and so a schedule's floor becomes a plain row too.
            flow = within(b, within(b, flow * -1, self.floor * -1) * -1, gate.capacity(b, pool))
        return gate.admitted(b, pool, flow)

    def passed(self, flow: fb.Signal) -> None:
        self._before.end = flow
        if self.floor:
            self._b.flag(
                self.floor - flow - 1e-6 * (1 + self._before),
                "m3/s",
                "fell faster than its `ramp_down`, for lack of water or of capacity",
            )
