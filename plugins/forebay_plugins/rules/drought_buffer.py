"""Reservoirs kept to top up others in a drought."""

from typing import ClassVar

from pydantic import Field

import forebay as fb
from forebay_plugins.reservoirs.outlets import filling_of
from forebay_plugins.rules.cascade import Cascade, Season


def _release(
    own: float,
    served: float,
    base: float,
    most: float,
    others: float,
    dry: float,
    target: float,
    emergency: float,
) -> float:
    room = max(most - others, 0.0)
    usual = base * own if own <= served else most * own + (base - most) * served
    topping_up = ((dry > 0) & (served < target)) | (served < emergency)
    return room if topping_up else min(usual, room)


class DroughtBuffer(fb.Policy):
    """The release from buffer reservoirs, through a channel, to those that they serve.

    With M the buffers' filling and T that of those served, both at the step's start, and Q the channel's
    capacity, the release is base_release · M while M ≤ T, and otherwise Q·M + (base_release − Q)·T. In the
    dry season it fills the channel while T is below `target`. It is never more than the channel has room
    for. Several buffers share it by their storage. Publishes each one's flow under its name.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eqs. 14–16 and Figure 5"
    reservoirs: list[str] = Field(min_length=1)
    """The buffers."""
    serves: list[str] = Field(min_length=1)
    """The reservoirs that they top up."""
    channel: str
    """The channel that the release passes."""
    base_release: fb.Flow
    """The release when all are full."""
    target: fb.Fraction
    """The filling to hold those served at, in the dry season."""
    dry_season: Season | None = None
    """Without it, `target` always applies."""
    emergency_filling: fb.Fraction = 0
    """Below this, the channel is filled in any season."""

    def build(self, b: fb.Builder) -> None:
        cascade, fillings = Cascade(b, self), []
        for key, names in (("reservoirs", self.reservoirs), ("serves", self.serves)):
            cascade.check_reservoirs(names, key)
            stored, room = (fb.total(map(part, names)) for part in (cascade.storage, cascade.capacity))
            fillings.append(filling_of(b, stored, room))
        release = b.apply(
            _release,
            *fillings,
            b.signal(self.base_release),
            b.read(f"{self.channel}.capacity", "m3/s", self, "channel"),
            fb.total(s.flow for s in b.streams if s.to == self.channel and s.node not in self.reservoirs),
            self.dry_season.is_on(b, wet=False) if self.dry_season else 1.0,
            b.signal(self.target),
            b.signal(self.emergency_filling),
        )
        stored = fb.total(map(cascade.storage, self.reservoirs)).at_least(1.0)
        for name in self.reservoirs:
            b.publish(
                name,
                release * (cascade.storage(name) / stored) if len(self.reservoirs) > 1 else release,
                "m3/s",
            )
