"""Travel time in a plan: what enters a reach arrives whole steps later, behind what is already on its way."""

import functools
import math
from collections.abc import Callable, Mapping

import forebay as fb
from forebay_plugins.sharing.layer import Layer, Place, Travel


def through_reach(
    b: fb.Builder, flow: fb.Signal, before: fb.Signal, seconds: float, to: str | None
) -> tuple[Callable[[Layer], None], float, Callable[[int], fb.Signal | float]]:
    """How a reach is drawn, the steps that it takes, and the share of its inflow that is through after some steps."""
    steps = round(seconds / b.time.seconds.mean(), 9)

    @functools.cache
    def outlook(inflow: float | None) -> Callable[[fb.Signal, int], fb.Signal]:
        """With an inflow of None, the last one goes on."""
        if inflow is not None:
            return b.outlook({b.inflow: fb.Constant(inflow)})
        last = b.state(before)
        last.end = b.inflow
        return b.outlook({b.inflow: last})

    @functools.cache
    def arrives(delay: int) -> fb.Signal | float:
        if b.time.even:
            return 1 - (steps - delay)
        return (outlook(1.0)(flow, delay) - outlook(0.0)(flow, delay)).at_least(0)

    def draw(layer: Layer) -> None:
        exact = layer.place.travel is not None and layer.place.travel.exact
        if layer.step < layer.place.delay + exact:
            layer.supply(outlook(0.0 if exact else None)(flow, layer.step))
        layer.send(layer.node, to)

    return draw, steps, arrives


def _round(place: Place, travel: Travel, late: float) -> float:
    """Settle a reach's delay, and give the part of a step by which water is later than planned below it.

    A plan that counted on the lesser part of a release to arrive would swing wildly, so it waits for the greater.
    """
    place.delay = math.floor(late + travel.steps + 0.5)
    early = place.delay - travel.steps
    travel.exact = travel.is_lag and early <= (0 if place.b.time.even else 0.03)  # months differ in length
    if not travel.exact:
        place.b.warn(
            f"releases are planned as if they took just {_steps(place.delay)} to pass, so a need below that changes "
            "is met only roughly. For an exact plan, give a `lag` of whole steps."
        )
    return max(late - early, 0.0)


def _steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"


def set_horizons(places: Mapping[str, Place], links: list[tuple[str, str]]) -> None:
    """A node is followed until the slowest release reaches it, and as long as it can feed one that is followed."""
    above: dict[str, list[str]] = {name: [] for name in places}
    for source, to in links:
        if source in places and to in places:
            above[to].append(source)
    late: dict[str, float] = {}
    for name, place in places.items():
        late[name] = max((late[source] for source in above[name]), default=0.0)
        if place.travel:
            late[name] = _round(place, place.travel, late[name])
        if late[name] > 0.03 and getattr(place.b.component(name), "at_most", None):
            place.b.warn("part of each release arrives a step after the rest, so the flood limit holds only roughly.")
        place.lead = place.horizon = max((places[source].lead + place.delay for source in above[name]), default=0)
    pairs = [(places[source], places[to]) for to in places for source in above[to]]
    while uneven := [
        (upper, lower)
        for upper, lower in pairs
        if upper.horizon < lower.horizon - lower.delay or (upper.horizon > lower.horizon and not lower.delay)
    ]:
        for upper, lower in uneven:
            upper.horizon = max(upper.horizon, lower.horizon - lower.delay)
            lower.horizon = lower.horizon if lower.delay else upper.horizon


def inflows_are_known(places: Mapping[str, Place]) -> bool:
    """What the reaches say of it, which each then repeats to the user."""
    stated = [place.travel for place in places.values() if place.travel and place.travel.local_inflow]
    for travel in stated:
        if travel.local_inflow != stated[0].local_inflow:
            raise travel.reach.problem(
                "Another reach says otherwise, and one plan covers both. Make them agree.", "local_inflow"
            )
    known = bool(stated) and stated[0].local_inflow == "known"
    for place in (place for place in places.values() if place.delay):
        text = f"water is released {_steps(place.delay)} ahead of its need below, with local inflows "
        text += "known in advance." if known else "assumed to persist."
        if stated:
            place.b.note(text)
        else:
            place.b.warn(f"{text} Set `local_inflow` to `persists` or `known`.")
    return known
