"""Ways that flow only once another is full, as a spillway does. A linear program cannot say so, so they are searched.

The search is depth first. It solves with every turn open, settles the first one that was not kept either way, and
drops a branch that cannot beat the best so far. Nearly always the first answer is as good as the open one.
"""

from typing import Any

from forebay_plugins.sharing.shares import EXCESS, KEPT, SPILL, room_in, share
from forebay_plugins.sharing.simplex import OUTSIDE, solve

# The columns of the table of turns: `then` flows only once `first` is full. A reservoir's `surplus` is a spill that
# costs less than its gates, which leave from the node `gates`, and `pooled` says that it has a flood pool.
# The others are for the search.
FIRST, THEN, SURPLUS, GATES, POOLED, MODE, BEST, PATH, RETRIED = range(9)
OPEN, FULL, SHUT = range(3)
MOST_TRIES = 100  # in one step, once there is an answer


def _take_turns(arcs: Any, nodes: Any, turns: Any, water: float) -> None:
    """A first arc's twin is filled before all else: with the water that is sure to be there, or wholly."""
    for v in range(len(nodes)):
        nodes[v].spare = nodes[v].supply
    for i in range(len(turns)):
        first, then = arcs[turns[i, FIRST]], arcs[turns[i, THEN]]
        sure = 0.0
        if then.kind != SPILL:
            sure = min(first.limit, nodes[first.tail].spare)
            nodes[then.head].spare += nodes[first.tail].spare - sure
        forced = first.limit if turns[i, MODE] == FULL else sure
        first.most, arcs[first.twin].most = first.limit - forced, forced
        then.most = 0.0 if turns[i, MODE] == SHUT or first.limit > 2 * water else then.limit


def _out_of_turn(arcs: Any, turns: Any, tolerance: float) -> int:
    """The first open turn that was not kept; the number of turns if all were; or -1 if one could not be filled."""
    found = len(turns)
    for i in range(len(turns) - 1, -1, -1):
        if room_in(arcs, turns[i, FIRST]) > 10 * tolerance:
            if turns[i, MODE] == FULL:
                return -1
            if arcs[turns[i, THEN]].flow > 10 * tolerance and turns[i, MODE] == OPEN:
                found = i
    return found


def _advantage(arcs: Any, other: Any, tolerance: float) -> float:
    """Above 0 if the flows serve the uses better than the `other` flows do, at the first level where they differ."""
    level = 0  # which is that of what is forced
    while True:
        after, level = level, len(arcs)
        for j in range(len(arcs)):
            arc = arcs[j]
            if (
                after < arc.level < level
                and arc.worth != 0
                and arc.kind != SPILL
                and abs(arc.flow - other[j]) > tolerance
            ):
                level = int(arc.level)
        if level == len(arcs):
            return 0.0
        gain, ours, theirs = 0.0, 1.0, 1.0
        for j in range(len(arcs)):
            arc = arcs[j]
            if arc.level == level and abs(arc.flow - other[j]) > tolerance:
                gain += arc.worth * (arc.flow - other[j])
                if arc.twin >= 0:  # equals are judged by the worst off
                    ours, theirs = min(ours, arc.flow / arc.limit), min(theirs, other[j] / arc.limit)
        if abs(ours - theirs) > 1e-9:
            return ours - theirs
        if abs(gain) > tolerance:
            return gain


def _save(arcs: Any, flows: Any) -> None:
    for j in range(len(arcs)):
        flows[j] = arcs[j].flow


def _spill_surplus(arcs: Any, nodes: Any, turns: Any, tolerance: float) -> bool:
    """Let a full reservoir spill what it released for no use. Says whether any did."""
    any_full = False
    for i in range(len(turns)):
        any_full |= turns[i, SURPLUS] >= 0 and room_in(arcs, turns[i, FIRST]) <= tolerance
    if not any_full:
        return False
    for v in range(len(nodes)):
        nodes[v].spare = nodes[v].unused = 0.0
    for j in range(len(arcs) - 1, -1, -1):  # from downstream up, and spills first
        arc = arcs[j]
        if arc.kind <= EXCESS and arc.flow > 0:
            unused = arc.flow
            if arc.head != OUTSIDE:
                unused = min(unused, nodes[arc.head].spare / arc.gain)
                nodes[arc.head].spare -= unused * arc.gain
            nodes[arc.tail].spare += unused
            nodes[arc.tail].unused += unused
    spills = False
    for i in range(len(turns)):
        first, unused = arcs[turns[i, FIRST]], nodes[turns[i, GATES]].unused
        if turns[i, SURPLUS] >= 0 and room_in(arcs, turns[i, FIRST]) <= tolerance < unused:
            arcs[turns[i, SURPLUS]].most, spills = unused + arcs[turns[i, THEN]].flow, True
    for i in range(len(turns) if spills else 0):  # the water takes other ways now, and must still keep every turn
        first = arcs[turns[i, FIRST]]
        if room_in(arcs, turns[i, FIRST]) <= 10 * tolerance:
            first.least = max(min(first.flow, first.most), 0.0)
        else:
            arcs[turns[i, THEN]].most = 0.0
    return spills


def _unwanted(arcs: Any, kind: int) -> float:
    """All that is past the flood limits, or KEPT in the flood pools."""
    total = 0.0
    for arc in arcs:
        total += arc.flow if arc.kind == kind and arc.worth < 0 else 0.0
    return total


def allocate(
    arcs: Any, nodes: Any, touching: Any, ranks: Any, turns: Any, groups: Any, members: Any, saved: Any,
    water: float, tolerance: float,
) -> bool:  # fmt: skip
    """The step's flows. `saved` has room for those of the open program and of the best answer.

    A flood pool is not filled to get water over the spillway to a use. So a pool that spills is tried with its spillway
    shut, which stays so if that leaves less in the pools and makes no flood worse.
    """
    trial, following, limit, excess, pooled = -1, 0, 0.0, 0.0, 0.0
    while True:  # with one call of the search, which is compiled in place
        solved = _search(arcs, nodes, touching, ranks, turns, groups, members, saved, water, tolerance)
        if trial >= 0 and not (
            solved
            and _unwanted(arcs, EXCESS) <= excess + 100 * tolerance
            and _unwanted(arcs, KEPT) < pooled - 100 * tolerance
        ):
            arcs[trial].limit, trial = limit, -1
            continue
        if not solved:
            return False
        trial = -1
        while trial < 0 and following < len(turns):
            if turns[following, POOLED] and arcs[turns[following, THEN]].flow > 10 * tolerance:
                trial = turns[following, THEN]
            following += 1
        if trial < 0:
            return not _spill_surplus(arcs, nodes, turns, tolerance) or solve(arcs, nodes, touching, ranks, tolerance)
        excess, pooled = _unwanted(arcs, EXCESS), _unwanted(arcs, KEPT)
        limit, arcs[trial].limit = arcs[trial].limit, 0.0


def _search(
    arcs: Any, nodes: Any, touching: Any, ranks: Any, turns: Any, groups: Any, members: Any, saved: Any,
    water: float, tolerance: float,
) -> bool:  # fmt: skip
    depth, tries, last = 0, 0, False
    for i in range(len(turns)):
        turns[i, MODE] = OPEN
    while True:
        _take_turns(arcs, nodes, turns, water)
        solved = share(arcs, nodes, touching, ranks, groups, members, tolerance)
        turn = _out_of_turn(arcs, turns, tolerance) if solved else -1
        tries += tries > 0
        if turn == len(turns) and (last or depth == 0 or _advantage(arcs, saved[0], 100 * tolerance) >= 0):
            return True
        if last:
            return False
        if turn >= 0 and (tries == 0 or _advantage(arcs, saved[1], 100 * tolerance) > 0):
            if turn < len(turns):  # first as the simulation would settle it
                if depth == 0:
                    _save(arcs, saved[0])
                fills = arcs[turns[turn, THEN]].flow >= room_in(arcs, turns[turn, FIRST])
                turns[turn, MODE], turns[depth, PATH], turns[depth, RETRIED] = FULL if fills else SHUT, turn, 0
                depth += 1
                continue
            _save(arcs, saved[1])
            tries = max(tries, 1)
            for i in range(len(turns)):
                turns[i, BEST] = turns[i, MODE]
        while depth > 0 and turns[depth - 1, RETRIED]:
            depth -= 1
            turns[turns[depth, PATH], MODE] = OPEN
        if depth > 0 and tries < MOST_TRIES:
            turn = turns[depth - 1, PATH]
            turns[turn, MODE], turns[depth - 1, RETRIED] = FULL + SHUT - turns[turn, MODE], 1
        elif tries == 0:
            return False
        else:
            last = True
            for i in range(len(turns)):
                turns[i, MODE] = turns[i, BEST]
