"""Equal shares within a priority, which are found by changing bounds and solving again."""

from typing import Any

from forebay_plugins.sharing.simplex import TINY, solve, worth_at

# An arc's kind. Water on the first few is on its way, and no use has a claim to it.
WAY, CAPACITY, LICENCE, RULE, SPILL, EXCESS, CLAIM, REQUEST, KEPT = range(9)
_MOST_ROUNDS = 200


def flow_of(arcs: Any, j: int) -> float:
    return arcs[j].flow + (arcs[arcs[j].twin].flow if arcs[j].twin >= 0 else 0.0)


def room_in(arcs: Any, j: int) -> float:
    return arcs[j].limit - flow_of(arcs, j)


def _is_unequal(arcs: Any, members: Any, tolerance: float) -> bool:
    count, short, served = 0, False, False
    for j in members:
        count += arcs[j].limit > 0
        short |= arcs[j].flow < arcs[j].limit - tolerance
        served |= arcs[j].flow > tolerance
    return count > 1 and short and served


def _bottleneck(arcs: Any, nodes: Any, ranks: Any, members: Any) -> float:
    """Mark the members that cannot all have more, and give the rate at which their lack grows with the share."""
    rate = 0.0
    for j in members:
        arc = arcs[j]
        if arc.blocked < 2:
            weight = min(max(-worth_at(arcs, nodes, ranks, arc.twin, arc.level), 0.0), 1.0)
            arc.blocked, rate = 1 if weight > TINY else 0, rate + weight * arc.limit
    return rate


def _share_equally(arcs: Any, nodes: Any, touching: Any, ranks: Any, members: Any, tolerance: float) -> bool:
    """Find the greatest share that all can have by Newton's method, fix those that it limits, and go on.

    A member's arc counts its flow up to the share, and its twin takes the rest. `blocked` is 2 once it is fixed.
    """
    for j in members:
        arcs[j].blocked = 1 if arcs[j].limit > 0 else 2
    part = 1.0
    for _ in range(_MOST_ROUNDS * len(members)):
        lack, left = 0.0, 0
        for j in members:
            if arcs[j].blocked < 2:
                lack, left = lack + arcs[j].most - arcs[j].flow, left + 1
        rate = _bottleneck(arcs, nodes, ranks, members) if lack > left * tolerance else 0.0
        if part == 1 and (rate == 0 or left == 1):
            return True
        part = max(part - lack / rate, 0.0) if rate > 0 else 1.0
        for j in members:
            arc = arcs[j]
            if rate == 0 and arc.blocked == 1:
                arc.least = arc.most = max(min(arc.flow, arc.most), 0.0)
                arc.blocked, arcs[arc.twin].most = 2, 0.0
            elif arc.blocked < 2:
                arc.most, arcs[arc.twin].most = part * arc.limit, (1 - part) * arc.limit
        if not solve(arcs, nodes, touching, ranks, tolerance):
            return False
    return False


def share(arcs: Any, nodes: Any, touching: Any, ranks: Any, groups: Any, members: Any, tolerance: float) -> bool:
    """The best flows. `members` lists the arcs of each group that shares, and `groups` where each one starts."""
    for j in members:
        arcs[j].least, arcs[j].most, arcs[arcs[j].twin].most = 0.0, arcs[j].limit, 0.0
    solved = solve(arcs, nodes, touching, ranks, tolerance)
    for g in range(len(groups) - 1):
        own = members[groups[g] : groups[g + 1]]
        if solved and _is_unequal(arcs, own, tolerance):
            solved = _share_equally(arcs, nodes, touching, ranks, own, tolerance)
    return solved
