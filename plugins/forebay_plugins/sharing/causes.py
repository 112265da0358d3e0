"""What limited a use: a search upstream from it, along the ways by which it could have had more."""

from typing import Any

from forebay_plugins.sharing.shares import CAPACITY, CLAIM, EXCESS, KEPT, REQUEST, RULE, SPILL, WAY, flow_of, room_in
from forebay_plugins.sharing.simplex import OUTSIDE

MET = -1  # in place of an arc's kind: the plan saw nothing in the way
# After the first, by that kind.
CAUSES = ("a senior use", "travel time", "the water", "a capacity", "a licence", "a reservoir's rule")


def limits_of(arcs: Any, nodes: Any, touching: Any, use: int, ample: float, tolerance: float) -> tuple[float, float]:
    """The flow within the use's reach that senior uses have, and the kind of any full arc that bounds that reach.

    An arc that is `ample` for all the water has room, however little water that is.
    """
    if room_in(arcs, use) <= tolerance:
        return 0.0, float(MET)
    senior, kind, priority = 0.0, WAY, arcs[use].priority
    for v in range(len(nodes)):
        nodes[v].degree = 0
    nodes[0].link, nodes[arcs[use].tail].degree = arcs[use].tail, 1  # the queue, and whether a node has been in it
    done, queued = 0, 1
    while done < queued:
        v, done = nodes[done].link, done + 1
        for i in range(nodes[v].first, nodes[v].last):
            j, further = int(touching[i]), OUTSIDE
            arc, direct = arcs[j], nodes[v].degree == 1
            barred = arc.kind == SPILL or (arc.kind == EXCESS and arc.priority <= priority)
            if arc.head == v and not barred and (room_in(arcs, j) > tolerance or arc.limit >= ample):
                further = int(arc.tail)
            elif arc.tail == v and flow_of(arcs, j) > tolerance:
                if arc.kind == REQUEST or (arc.kind == CLAIM and arc.priority < priority):
                    senior += flow_of(arcs, j)
                elif arc.kind == RULE and arc.twin >= 0:  # the water that a rule keeps
                    kind = RULE if direct else kind
                elif arc.kind == CLAIM:  # a junior has water only to pass it on, as a zone does to a later step
                    further = arc.head if arc.priority > priority else OUTSIDE
                elif arc.kind != KEPT or arc.limit == arc.most:
                    further = arc.head
            if further != OUTSIDE and not nodes[further].degree:
                nodes[further].degree = 1 if direct and arc.head == v else 2  # 2 is by way of another use's water
                nodes[queued].link, queued = further, queued + 1
    for arc in arcs:  # a full way is no limit if there is another round it
        if arc.head != OUTSIDE and nodes[arc.head].degree and not nodes[arc.tail].degree:
            if arc.kind == EXCESS:
                senior += arcs[use].limit
            elif CAPACITY <= arc.kind <= RULE and nodes[arc.head].degree == 1:
                kind = max(kind, int(arc.kind))
    return senior, float(kind)


def since_release(now: float, then: float) -> float:
    """The kind of what is in the way on arrival, or else of what was when the water had to be released."""
    return max(now, then) if now > WAY else then


def blame(short: float, senior: float, kind: float) -> tuple[float, float, float, float, float, float]:
    """A shortage by its CAUSES: senior uses for as much as they had, and the rest to what else was in the way."""
    senior = min(short, senior)
    rest = short - senior
    return senior, rest * (kind == MET), rest * (kind == 0), rest * (kind == 1), rest * (kind == 2), rest * (kind == 3)
