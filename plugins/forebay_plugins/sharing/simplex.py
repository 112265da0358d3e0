"""The dual simplex on a network with gains, under costs that are ranked and never added up.

From one step to the next only bounds and supplies change, so the last basis stays dual feasible and few pivots are
needed. A basis gives each node one arc, by which it passes on its surplus to a parent, until that leaves the network
or goes round a loop that gains or loses. So it is factored by a walk, and a step starts without rounding from the last.
"""

from typing import Any

import numpy as np

OUTSIDE = -1
UNPRICED, BASIC, LOW, HIGH = range(4)  # an arc's side
TINY = 1e-9  # in rates and costs, which are near 1


def _records(real: str, index: str, signed: str) -> np.dtype:
    """Compiled code looks up an unsigned index more quickly."""
    kinds = {"f8": real, "u4": index, "i4": signed}
    return np.dtype((np.record, [(name, kind) for kind, names in kinds.items() for name in names.split()]), align=True)


# `gain` is the share of the flow that reaches the head. A unit of flow is worth `worth` at its `level`, and `tie` last.
# `limit` is its size in this step, and `least` and `most` its bounds in this solve.
ARC = _records("flow least most gain worth tie limit", "tail side level kind priority", "head twin blocked")
# A unit of surplus adds `per` to the node's `arc`, and `carry` to its parent. On a loop, `loop` is 1 / (1 − its gain).
NODE = _records("per carry loop price supply surplus spare unused", "arc link order first last", "parent degree")
# Two sparse vectors of worth by level. Item 0 holds the length of each list of levels in `listed`.
RANK = np.dtype((np.record, [("worth", "f8", (2,)), ("listed", "u4", (2,))]), align=True)
_PLACED, _ROOT = -1, -9  # a node's degree once it has its arc, and that of a loop's last node


def start_basis(arcs: Any, nodes: Any) -> None:
    """Any arc out of each node will do, since water never flows in a loop."""
    for j in range(len(arcs)):
        arcs[j].side = UNPRICED
        nodes[arcs[j].tail].arc = j
    for v in range(len(nodes)):
        arcs[nodes[v].arc].side = BASIC


def _hang(arcs: Any, nodes: Any, v: int, j: int) -> None:
    arc, node = arcs[j], nodes[v]
    node.arc = j
    if arc.tail == v:
        node.parent, node.per, node.carry = arc.head, 1.0, arc.gain
    else:
        node.parent, node.per, node.carry = arc.tail, -1 / arc.gain, 1 / arc.gain


def _place(arcs: Any, nodes: Any, v: int, place: int) -> int:
    """Give a node the one arc that it has left, and take that from its parent, which is returned."""
    node = nodes[v]
    _hang(arcs, nodes, v, node.link)
    node.degree, nodes[place].order = _PLACED, v
    if node.parent != OUTSIDE:
        nodes[node.parent].degree -= 1
        nodes[node.parent].link ^= node.link
    return node.parent


def _factor(arcs: Any, nodes: Any) -> bool:
    """Order the nodes from the leaves up, and say whether the basis is one. `link` is the XOR of a node's arcs."""
    for node in nodes:
        node.degree, node.link, node.loop = 0, 0, 0.0
    for node in nodes:
        arc = arcs[node.arc]
        nodes[arc.tail].degree += 1
        nodes[arc.tail].link ^= node.arc
        if arc.head != OUTSIDE:
            nodes[arc.head].degree += 1
            nodes[arc.head].link ^= node.arc
    placed = 0
    for leaf in range(len(nodes)):
        v = leaf
        while v != OUTSIDE and nodes[v].degree == 1:
            v, placed = _place(arcs, nodes, v, placed), placed + 1
    for j in range(len(arcs) if placed < len(nodes) else 0):
        v, root = int(arcs[j].tail), arcs[j].head
        if arcs[j].side == BASIC and root != OUTSIDE and nodes[root].degree == nodes[v].degree == 2:
            start, gain = placed, 1.0
            nodes[v].link ^= j
            while v != OUTSIDE and nodes[v].degree > 0:
                v, placed = _place(arcs, nodes, v, placed), placed + 1
                gain *= nodes[nodes[placed - 1].order].carry
            if abs(1 - gain) < TINY:
                return False
            for i in range(start, placed):
                nodes[nodes[i].order].loop = 1 / (1 - gain)
            nodes[root].degree = _ROOT
    return placed == len(nodes)


def _push(arcs: Any, nodes: Any, v: int, amount: float) -> None:
    """Pass a surplus on from a node, out of the network or round a loop."""
    entered = OUTSIDE - 1
    while v != OUTSIDE and v != entered:
        node = nodes[v]
        if node.loop != 0 and entered < 0:
            entered, amount = v, amount * node.loop
        arcs[node.arc].flow += amount * node.per
        v, amount = node.parent, amount * node.carry


def _basic_flows(arcs: Any, nodes: Any) -> None:
    for i in range(len(nodes)):
        node = nodes[nodes[i].order]
        if node.degree == _ROOT:
            arcs[node.arc].flow = 0.0
            _push(arcs, nodes, int(nodes[i].order), node.surplus)
        else:
            arcs[node.arc].flow = node.per * node.surplus
            if node.parent != OUTSIDE:
                nodes[node.parent].surplus += node.carry * node.surplus


def _clear(ranks: Any, side: int) -> None:
    for i in range(1, ranks[0].listed[side] + 1):
        ranks[ranks[i].listed[side]].worth[side] = 0.0
    ranks[0].listed[side], ranks[len(ranks) - 1].worth[side] = 0, 0.0


def _reduced_worth(arcs: Any, nodes: Any, ranks: Any, side: int, j: int, flow: float) -> None:
    """What more flow on an arc is worth at each level, once the basis has made room for it as `_push` would."""
    _clear(ranks, side)
    count, tie = 1, arcs[j].tie * flow
    ranks[arcs[j].level].worth[side], ranks[1].listed[side] = arcs[j].worth * flow, arcs[j].level
    for end in range(2):
        v, amount = (int(arcs[j].head), flow * arcs[j].gain) if end else (int(arcs[j].tail), -flow)
        entered = OUTSIDE - 1
        while v >= 0 and v != entered:
            node = nodes[v]
            if node.loop != 0 and entered < 0:
                entered, amount = v, amount * node.loop
            arc = arcs[node.arc]
            tie += arc.tie * amount * node.per
            if arc.worth != 0:
                ranks[arc.level].worth[side] += arc.worth * amount * node.per
                count += 1
                ranks[count].listed[side] = arc.level
            v, amount = node.parent, amount * node.carry
    ranks[0].listed[side], ranks[len(ranks) - 1].worth[side] = count, tie


def _beats(ranks: Any, side: int) -> bool:
    """Whether one vector is worth more than the other, at the first level at which they differ."""
    first = len(ranks) - 1
    for either in range(2):
        for i in range(1, ranks[0].listed[either] + 1):
            level = ranks[i].listed[either]
            if level < first and abs(ranks[level].worth[0] - ranks[level].worth[1]) > TINY:
                first = level
    return ranks[first].worth[side] > ranks[first].worth[1 - side]


def worth_at(arcs: Any, nodes: Any, ranks: Any, j: int, level: int) -> float:
    """What a unit more on an arc is worth at a level: without limit, if it matters at a senior one."""
    _reduced_worth(arcs, nodes, ranks, 0, j, 1.0)
    first = level
    for i in range(1, ranks[0].listed[0] + 1):
        if ranks[i].listed[0] < first and abs(ranks[ranks[i].listed[0]].worth[0]) > TINY:
            first = ranks[i].listed[0]
    return ranks[first].worth[0] * (1.0 if first == level else np.inf)


def _price_below(arcs: Any, nodes: Any, touching: Any, row: int) -> int:
    """List in `order` the nodes whose surplus reaches `row`'s arc, with what a unit adds to it. Gives their number."""
    nodes[0].order, nodes[row].price = row, nodes[row].per * (nodes[row].loop or 1.0)
    done, count = 0, 1
    while done < count:
        v, done = nodes[done].order, done + 1
        for i in range(nodes[v].first, nodes[v].last):
            arc = arcs[touching[i]]
            if arc.side == BASIC and touching[i] != nodes[v].arc and (arc.tail == v or arc.head == v):
                child = int(arc.head) if arc.tail == v else int(arc.tail)
                if child != row:
                    nodes[child].price = nodes[child].carry * nodes[v].price
                    nodes[count].order, count = child, count + 1
    return count


def _rate(arc: Any, nodes: Any) -> float:
    return (0.0 if arc.head == OUTSIDE else arc.gain * nodes[arc.head].price) - nodes[arc.tail].price


def _entering(arcs: Any, nodes: Any, touching: Any, ranks: Any, count: int, sense: float) -> int:
    """The arc that moves the priced flow in this sense at the least loss."""
    best, side = -1, 0
    for k in range(count):
        v = nodes[k].order
        for i in range(nodes[v].first, nodes[v].last):
            arc = arcs[touching[i]]
            if arc.side >= LOW and (arc.tail == v or nodes[arc.tail].price == 0):
                rate = _rate(arc, nodes) * sense
                if (rate if arc.side == LOW else -rate) > TINY:
                    _reduced_worth(arcs, nodes, ranks, side, int(touching[i]), 1 / rate)
                    if best < 0 or _beats(ranks, side):
                        best, side = int(touching[i]), 1 - side
    return best


def _rest(arcs: Any, nodes: Any, ranks: Any) -> None:
    """Put each arc outside the basis at its bound. One that had no room is priced when it gets some."""
    for node in nodes:
        node.surplus, node.price = node.supply, 0.0
    _clear(ranks, 1)
    for j in range(len(arcs)):
        arc = arcs[j]
        if arc.side != BASIC:
            if arc.most <= arc.least:
                arc.side = UNPRICED
            elif arc.side == UNPRICED:
                _reduced_worth(arcs, nodes, ranks, 0, j, 1.0)
                arc.side = HIGH if _beats(ranks, 0) else LOW
            arc.flow = arc.most if arc.side == HIGH else arc.least
            if arc.flow != 0:
                nodes[arc.tail].surplus -= arc.flow
                if arc.head != OUTSIDE:
                    nodes[arc.head].surplus += arc.flow * arc.gain


def _furthest_out(arcs: Any, nodes: Any, tolerance: float) -> tuple[int, float]:
    """The node whose arc is furthest past a bound, or -1, and how far that is."""
    row, worst = -1, tolerance
    for v in range(len(nodes)):
        arc = arcs[nodes[v].arc]
        past = max(arc.least - arc.flow, arc.flow - arc.most)
        if past > worst:
            row, worst = v, past
    return row, worst


def _pivot(arcs: Any, nodes: Any, row: int, j: int, flow: float) -> bool:
    """Bring `row`'s arc to a flow by means of arc `j`, which takes its place. Says whether it must be factored."""
    arc, leaving = arcs[j], arcs[nodes[row].arc]
    more = (flow - leaving.flow) / _rate(arc, nodes)
    _push(arcs, nodes, int(arc.tail), -more)
    _push(arcs, nodes, int(arc.head), more * arc.gain)
    arc.flow, arc.side = arc.flow + more, BASIC
    leaving.flow, leaving.side = (
        flow,
        UNPRICED if leaving.most <= leaving.least else HIGH if flow == leaving.most else LOW,
    )
    below = nodes[arc.tail].price != 0
    if nodes[row].loop != 0 or (below and arc.head != OUTSIDE and nodes[arc.head].price != 0):
        nodes[row].arc = j
        return True
    v, child = int(arc.tail) if below else int(arc.head), OUTSIDE
    while child != row:  # the path from the new arc up to the old one turns round
        child, v, given, j = v, int(nodes[v].parent), j, int(nodes[v].arc)
        _hang(arcs, nodes, child, given)
    return False


def solve(arcs: Any, nodes: Any, touching: Any, ranks: Any, tolerance: float) -> bool:
    """From the basis to the best flows. Says whether there are any within the bounds."""
    stale = True
    for _ in range(1000 + 20 * len(arcs)):
        if stale:
            while not _factor(arcs, nodes):  # a change of gains has closed a loop
                start_basis(arcs, nodes)
            _rest(arcs, nodes, ranks)
            _basic_flows(arcs, nodes)
        row, worst = _furthest_out(arcs, nodes, tolerance)
        if row < 0:
            return True
        arc, count = arcs[nodes[row].arc], _price_below(arcs, nodes, touching, row)
        over = arc.flow > arc.most
        entering = _entering(arcs, nodes, touching, ranks, count, -1.0 if over else 1.0)
        if entering >= 0:
            stale = _pivot(arcs, nodes, row, entering, arc.most if over else arc.least)
        elif worst > 1000 * tolerance:
            return False
        else:  # shares that were fixed are out by their rounding
            arc.least, arc.most, stale = min(arc.least, arc.flow), max(arc.most, arc.flow), False
        for k in range(count):
            nodes[nodes[k].order].price = 0.0
    return False
