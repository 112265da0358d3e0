"""Level-pool routing: dS/dt = I(t) − Q(S), for the outlets that are laws of level.

Storage is integrated, and each method only decides the outlets' mean flows, so mass always closes.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import forebay as fb
from forebay_plugins.reservoirs.gates import Floodgate, GivenOutflow
from forebay_plugins.reservoirs.outlets import PlacedOutlet, filling_of, served

MOST_SUBSTEPS = 100
_ROOT_ITERATIONS = 8
_STABILITY_POINTS = 40
_SHORT_STEP = 0.01  # of the response time; `sequence` then errs by about that share of the head over the sill

# Each stage's weights on the stages before it, and the weights of the result.
_TABLEAUS: dict[str, tuple[list[list[float]], list[float]]] = {
    "euler": ([[]], [1]),
    "heun": ([[], [1]], [1 / 2, 1 / 2]),
    "rk3": ([[], [1 / 3], [0, 2 / 3]], [1 / 4, 0, 3 / 4]),
    "rk4": ([[], [1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
}
Flows = dict[str, fb.Signal]


def rise(start: float, end: float, mean: float) -> float:
    """How a routed flow grows over the step, kept so that it is never negative within it."""
    return min(max(end - start, -2 * mean), 2 * mean)


def _at(b: fb.Builder, pool: fb.Pool, storage: fb.Signal) -> fb.Pool:
    if storage is pool.storage:
        return pool
    curve = pool.curve
    level, area = (curve.level_at(storage), curve.area_at(storage)) if curve else (None, None)
    return replace(pool, storage=storage, level=level, area=area, filling=filling_of(b, storage, pool.capacity))


def flows_at(pool: fb.Pool, laws: list[PlacedOutlet], storage: fb.Signal) -> Flows:
    return {law.name: law.settings.wanted(law.b, _at(law.b, pool, storage)) for law in laws}


def mean_flows(
    b: fb.Builder, reservoir: fb.Settings, method: str, pool: fb.Pool, laws: list[PlacedOutlet], controlled: fb.Signal
) -> Flows:
    """Each law's mean flow over the step, given what the controlled outlets have taken."""
    count = _substeps(b, reservoir, method, pool, laws) if laws and method != "sequence" else 0
    routed = _integrate(b, method, count, pool, laws, controlled) if count else {}
    lead = 1 - (1 if method == "euler" else 0.5) / count if count else 1  # the share of a step's gain that a law feels
    if method == "sequence":
        _warn_of_lost_levels(b, pool, [law for law in laws if not law.per_step])
    flows: Flows = {}
    for law in laws:
        remaining = pool.water - fb.total([controlled, *flows.values()]) * b.dt
        left = remaining.at_least(0)
        read_once = law.per_step and lead in (0, 1)  # and so is written exactly, by its corners
        if read_once:
            b.linear.replace(left, remaining)
        if routed:  # the level may have been above the sill earlier in the step
            above = left.at_most(pool.water.at_least(pool.storage) - law.dead) if law.dead else left
            flows[law.name] = b.apply(served, routed[law.name], above / b.dt)
        else:
            held = left if law.per_step else left.at_most(pool.capacity)  # what will spill raises no head
            flows[law.name] = law.take(replace(_at(b, pool, held), available=(left - (law.dead or 0)) / b.dt))
        if routed and read_once:
            b.linear.limited(flows[law.name], routed[law.name], above / b.dt)
        elif not read_once:
            through = pool.storage + (pool.water - pool.storage - controlled * b.dt) * lead
            b.linear.bends(flows[law.name], pool.storage, through, _corners(b, pool, law))
    return flows


def _corners(b: fb.Builder, pool: fb.Pool, law: PlacedOutlet) -> list[fb.Signal]:
    """Storages from where a law begins to flow up to the full pool, closest together at the start."""
    foot = law.b.signal(law.settings.above) if isinstance(law.settings, Floodgate) else law.dead or fb.Constant(0)
    top = pool.capacity.at_most(pool.curve.storage_at(fb.Constant(pool.curve.top))) if pool.curve else pool.capacity
    if not (b.span(foot) and (known := b.span(top)) and known[1].max() < math.inf):
        return []
    return [foot + (top - foot) * share for share in (0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1)]


def _warn_of_lost_levels(b: fb.Builder, pool: fb.Pool, laws: list[PlacedOutlet]) -> None:
    """Read once, a law passes a whole step's water at one level, and the pool ends below that level."""
    if not laws:
        return
    response = _response_time(b, pool, laws)
    if response is not None and b.time.seconds.max() <= _SHORT_STEP * response:
        return
    remedy = "Where levels or peaks matter, leave out `routing`"
    if response is not None and b.time.seconds.max() > MOST_SUBSTEPS * response:
        remedy += f" and use a step of at most {math.floor(MOST_SUBSTEPS * response):,} s"
    b.warn(
        f"`routing: sequence` reads {', '.join(repr(law.name) for law in laws)} once a step, so flood levels are "
        "lost. While water passes there, the level and the head come out too low, as low as the crest or sill, "
        f"and peaks of outflow too high. {remedy}."
    )


def _integrate(
    b: fb.Builder, method: str, count: int, pool: fb.Pool, laws: list[PlacedOutlet], controlled: fb.Signal
) -> Flows:
    h, net = b.dt / count, (pool.water - pool.storage) / b.dt - controlled

    def inflow(substeps_in: float) -> fb.Signal:
        return net + b.inflow_rise * (substeps_in / count - 0.5)

    def outflows(storage: fb.Signal) -> Flows:
        held = storage if storage is pool.storage else b.apply(served, storage, pool.capacity)
        return flows_at(pool, laws, held)

    storage, weighted = pool.storage, []
    for n in range(count):
        if method == "storage_indication":
            stages, weights = [outflows(storage)], [1 / 2, 1 / 2]
            known = storage + h * (inflow(n + 0.5) - fb.total(stages[0].values()) * 0.5)
            stages.append(outflows(_solve(b, known, lambda s: h * 0.5 * fb.total(outflows(s).values()))))
        else:
            (rows, weights), stages = _TABLEAUS[method], []
            slopes: list[fb.Signal] = []
            for row in rows:
                stages.append(outflows(storage + h * fb.total(slope * a for slope, a in zip(slopes, row))))
                slopes.append(inflow(n + sum(row)) - fb.total(stages[-1].values()))
        means = {law.name: fb.total(stage[law.name] * w for stage, w in zip(stages, weights)) for law in laws}
        storage = b.apply(served, storage + h * (inflow(n + 0.5) - fb.total(means.values())), pool.capacity)
        weighted.append(means)
    return {law.name: fb.total(means[law.name] for means in weighted) * (1 / count) for law in laws}


def _secant(a: float, error_a: float, b: float, error_b: float) -> float:
    slope = (error_b - error_a) / (b - a) if a != b else 1.0
    return b - error_b / max(slope, 1.0)  # the true slope is at least 1, since outflow never falls as storage rises


def _solve(b: fb.Builder, known: fb.Signal, half_outflow: Callable[[fb.Signal], fb.Signal]) -> fb.Signal:
    """The storage S for which S + Q(S)·h/2 is `known`. Every candidate takes the same few iterations."""
    last, last_error = known, half_outflow(known)
    storage = known - last_error
    for _ in range(_ROOT_ITERATIONS):
        error = storage + half_outflow(storage) - known
        last, last_error, storage = storage, error, b.apply(_secant, last, last_error, storage, error)
    return storage


def _substeps(b: fb.Builder, reservoir: fb.Settings, method: str, pool: fb.Pool, laws: list[PlacedOutlet]) -> int:
    """A step longer than the pool's response time, dS/dQ, makes the outflow swing or blow up."""
    asked: int | None = getattr(reservoir, "substeps", None)
    response = _response_time(b, pool, laws)
    if response is None:
        b.warn(
            "the routing's stability could not be checked, because an outlet follows another signal or the pool has "
            "no curve or capacity. Check that more `substeps` give the same result."
        )
        return asked or 1
    step = b.time.seconds.max()
    longest = response * (1 if method == "euler" else 2) * (1 + 1e-6)
    if step / (asked or 1) <= longest:
        return asked or 1
    needed = math.ceil(step / response)
    numbers = (
        f"the outlets respond in {response:,.0f} s, so {method} is stable for steps up to {longest:,.0f} s, "
        f"and the step is {step:,.0f} s"
    )
    if asked or needed > MOST_SUBSTEPS:
        remedy = f"Set substeps to {needed} or leave it out."
        if needed > MOST_SUBSTEPS:
            remedy = (
                f"That needs {needed:,} substeps, past the limit of {MOST_SUBSTEPS}. "
                f"Shorten the step to at most {math.floor(MOST_SUBSTEPS * response):,} s. Or, if only volumes matter, "
                "use `routing: sequence`, which loses flood levels: the pool is drawn down to the outlet's crest "
                "or sill in every step."
            )
        raise reservoir.problem(
            f"The step is too long for the routing: {numbers}. {remedy}", "substeps" if asked else "routing"
        )
    b.note(f"{numbers}. Each step is routed in {needed} substeps.")
    return needed


def _response_time(b: fb.Builder, pool: fb.Pool, laws: list[PlacedOutlet]) -> float | None:
    """The least dS/dQ between empty and full, with each variable at its extremes; None if it cannot be known."""
    tops = [pool.capacity] + ([pool.curve.storage_at(fb.Constant(pool.curve.top))] if pool.curve else [])
    top = min((float(known[1].max()) for signal in tops if (known := b.span(signal))), default=math.inf)
    if top == math.inf:
        return math.inf if all(isinstance(law.settings, GivenOutflow) for law in laws) else None
    sills = [float(known[0].min()) for law in laws if law.dead and (known := b.span(law.dead))]
    lowest = min(sills) if len(sills) == len(laws) and min(sills) < top else 0.0
    storages = np.linspace(lowest, top, _STABILITY_POINTS + 1)
    flows = [b.span(fb.total(flows_at(pool, laws, fb.Constant(storage)).values())) for storage in storages]
    if any(flow is None for flow in flows):
        return None
    steepest = np.diff([np.max(flow) for flow in flows if flow]).max() / (storages[1] - storages[0])
    return 1 / steepest if steepest > 0 else math.inf
