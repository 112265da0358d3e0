"""Inflow worked back from a reservoir's records."""

from typing import ClassVar

import numpy as np

import forebay as fb


class RecoveredInflow(fb.Formula):
    """The inflow that recorded storage and releases imply.

    inflow = (storage − the storage before) / dt + outflow − upstream

    Noise in the records makes some steps negative. Those become 0, and the deficit is taken off the steps
    that follow, so the volume is kept.
    """

    source: ClassVar[str] = "Sharma (2019), Eqs. 4.11–4.13"
    storage: fb.Volume
    """At the end of each step. A `lookup` turns recorded levels into this."""
    initial: fb.Volume
    """At the start of the run."""
    outflow: fb.Flow
    """All that left: a list of releases, spill and losses."""
    upstream: fb.Flow = 0
    """Inflow that the network already brings."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        rise = b.span(b.rise(b.signal(self.storage)))
        storage = b.series(self.storage) + (rise[0] / 2 if rise else 0)  # readings at instants arrive as step means
        seconds = b.time.seconds
        volumes = (
            np.diff(storage, prepend=b.series(self.initial)[0])
            + (b.series(self.outflow) - b.series(self.upstream)) * seconds
        )
        if negative := int((volumes < 0).sum()):
            total = np.cumsum(volumes)
            kept = np.maximum.accumulate(np.maximum(total, 0))
            owed = f" At the end {(kept[-1] - total[-1]) / 1e6:.4g} hm3 is still owed." if kept[-1] > total[-1] else ""
            b.warn(f"the recovered inflow was negative in {negative} steps, and was evened out over those after.{owed}")
            volumes = np.diff(kept, prepend=0)
        return fb.Forcing(volumes / seconds), "m3/s"
