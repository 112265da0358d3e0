"""One step's plan on the engine: from a draft's tables and this step's values to the flows, lane by lane."""

import numpy as np

from forebay_plugins.sharing.causes import limits_of
from forebay_plugins.sharing.shares import flow_of, room_in
from forebay_plugins.sharing.simplex import ARC, BASIC, NODE, OUTSIDE, RANK, UNPRICED, start_basis
from forebay_plugins.sharing.turns import allocate

# The columns of the table of arcs. A size or a gain is a row of the step's values, or with a row of -1 is fixed.
TAIL, HEAD, LEVEL, WORTH, TIE, KIND, TWIN, SIZE_ROW, SIZE, GAIN_ROW, GAIN, PRIORITY = range(12)
SIDES_PER_NUMBER = 26  # the basis is kept between steps, at two bits an arc
PRECISION = 2e-14  # of the water and the greatest claim
AMPLE = 4  # times all the water; no arc needs to be larger
SOLVE, AGAIN, EXPLAIN = range(3)


def _load(
    table: np.ndarray, supplies: np.ndarray, values: np.ndarray, arcs: np.ndarray, nodes: np.ndarray
) -> tuple[float, float]:
    """Set the bounds and the supplies. Gives all the water there is, and the flow that counts as rounding."""
    water = 1e-12
    for v in range(len(nodes)):
        nodes[v].supply = max(values[int(supplies[v])], 0.0) if supplies[v] >= 0 else 0.0
        water += nodes[v].supply
    claimed = 0.0
    for j in range(len(arcs)):
        arc, row = arcs[j], table[j]
        size = max(values[int(row[SIZE_ROW])] if row[SIZE_ROW] >= 0 else row[SIZE], 0.0)
        if arc.worth > 0 and size < np.inf:  # shares are of the whole claim
            claimed = max(claimed, size)
        else:
            size = min(size, AMPLE * water)
        arc.least, arc.most, arc.limit = 0.0, size, size
        if row[GAIN_ROW] >= 0:
            arc.gain = values[int(row[GAIN_ROW])]
            arc.head = int(row[HEAD]) if arc.gain > 1e-9 else OUTSIDE
    return water, PRECISION * (water + claimed)


def _recall(basis: np.ndarray, arcs: np.ndarray, nodes: np.ndarray, reprice: bool) -> None:
    count, bits = 0, 0
    for j in range(len(arcs)):
        bits = bits >> 2 if j % SIDES_PER_NUMBER else int(basis[j // SIDES_PER_NUMBER])
        arcs[j].side = UNPRICED if reprice and bits & 3 != BASIC else bits & 3
        if bits & 3 == BASIC:
            nodes[count].arc, count = j, count + 1
    if count < len(nodes):
        start_basis(arcs, nodes)


def _keep(arcs: np.ndarray, basis: np.ndarray) -> None:
    for i in range(len(basis)):
        bits = 0
        for j in range(min((i + 1) * SIDES_PER_NUMBER, len(arcs)) - 1, i * SIDES_PER_NUMBER - 1, -1):
            bits = bits << 2 | int(arcs[j].side)
        basis[i] = bits


def _same(values: np.ndarray, others: np.ndarray) -> bool:
    same = True
    for i in range(len(values)):
        same &= values[i] == others[i]
    return same


def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


def plan_step(
    values: np.ndarray,
    basis: np.ndarray,
    task: np.ndarray,
    last_values: np.ndarray,
    last_answers: np.ndarray,
    table: np.ndarray,
    by_node: np.ndarray,
    touching: np.ndarray,
    turns: np.ndarray,
    groups: np.ndarray,
    members: np.ndarray,
    asked: np.ndarray,
    answers: np.ndarray,
    next_basis: np.ndarray,
) -> None:
    """Answer with the flow on each arc that is `asked` for, or to EXPLAIN it, with two numbers on its limits.

    A plan that is made AGAIN from the values of the last pass has the last answers.
    """
    arcs, nodes = np.empty(len(table), ARC), np.empty(by_node.shape[1], NODE)
    levels, reprice = 0, False
    for j in range(len(arcs)):
        arc, row = arcs[j], table[j]
        arc.tail, arc.head, arc.level, arc.kind, arc.twin = row[TAIL], row[HEAD], row[LEVEL], row[KIND], row[TWIN]
        arc.worth, arc.tie, arc.gain, arc.priority = row[WORTH], row[TIE], row[GAIN], row[PRIORITY]
        levels, reprice = max(levels, int(row[LEVEL])), reprice or row[GAIN_ROW] >= 0
    for v in range(len(nodes)):
        nodes[v].first, nodes[v].last = by_node[1, v], by_node[2, v]
    ranks = np.zeros(max(levels + 2, 4 * len(nodes) + 3), RANK)
    near, order, saved = touching.astype(np.uint32), turns.astype(np.int64), np.empty((2, len(arcs)))
    starts, sharing = groups.astype(np.int64), members.astype(np.int64)
    for lane in range(len(task)):
        if task[lane] == AGAIN and _same(values[:, lane], last_values[:, lane]):
            _copy(last_answers[:, lane], answers[:, lane])
            _copy(basis[:, lane], next_basis[:, lane])
            continue
        water, tolerance = _load(table, by_node[0], values[:, lane], arcs, nodes)
        _recall(basis[:, lane], arcs, nodes, reprice)
        if not allocate(arcs, nodes, near, ranks, order, starts, sharing, saved, water, tolerance):
            answers[0, lane] = np.nan
            continue
        _keep(arcs, next_basis[:, lane])
        for i in range(len(asked)):
            j = int(asked[i])
            if task[lane] == EXPLAIN:
                limits = limits_of(arcs, nodes, near, j, AMPLE * water, 100 * tolerance)
                answers[2 * i, lane], answers[2 * i + 1, lane] = limits
            elif flow_of(arcs, j) > tolerance:
                answers[i, lane] = flow_of(arcs, j) if room_in(arcs, j) > tolerance else arcs[j].limit
