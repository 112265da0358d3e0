"""The plan of a step: which nodes it covers, how far it looks ahead, and its place in the model.

Nodes go on with promises of what to release and withdraw. Once all are built, the plan keeps those promises.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import forebay as fb
from forebay_plugins.rules.formulas import earlier
from forebay_plugins.sharing.causes import MET, since_release
from forebay_plugins.sharing.draft import Tables
from forebay_plugins.sharing.layer import Layer, Place, Sheet, entry
from forebay_plugins.sharing.shares import WAY
from forebay_plugins.sharing.step import AGAIN, EXPLAIN, SIDES_PER_NUMBER, SOLVE, plan_step
from forebay_plugins.sharing.travel import inflows_are_known, set_horizons

MOST_PLACES = 5000  # nodes, counted once for each step that is looked ahead
MOST_PLACE_STEPS = 250_000_000  # a series that is read ahead is held once for each step of that
PASSES = 8  # of a plan that hangs on itself


class Plan:
    def __init__(self) -> None:
        self.places: dict[str, Place] = {}
        self.fed: set[str] = set()  # the nodes whose inflow the plan affects
        self.limits: dict[str, tuple[Any, Any]] = {}  # by use, promises of the two numbers that `blame` takes

    @staticmethod
    def enter(b: fb.Builder, draw: Callable[[Layer], object], **about: Any) -> "Plan":
        """Say how a node is drawn in a plan, should one pass through it."""
        plan = b.shared(Plan)
        place = Place(b, draw, **about)
        if place.claims and not any(other.claims for other in plan.places.values()):
            b.linear.refuse("it shares water by priority, which is settled step by step")
            b.afterwards(lambda: plan._make(b))
        plan.places[b.node] = place
        return plan

    def _make(self, b: fb.Builder) -> None:
        links = [(stream.node, stream.to) for stream in b.streams if stream.to]
        links += [(source, name) for name, place in self.places.items() for source in place.sources]
        self._check_reach(b, links)
        self._caution(b, links)
        places = self._covered(b, links)
        set_horizons(places, links)
        if (size := sum(place.horizon + 1 for place in places.values())) > MOST_PLACES:
            raise fb.InputError(
                f"The plan looks {max(place.horizon for place in places.values()):,} steps ahead over {len(places):,} "
                f"nodes, which makes {size:,}, past the limit of {MOST_PLACES:,}. Use a longer step or fewer nodes."
            )
        if size * len(b.time) > MOST_PLACE_STEPS:
            raise fb.InputError(
                f"The plan has {size:,} nodes, with those that it looks ahead to, in each of {len(b.time):,} steps. "
                f"That is past the limit of {MOST_PLACE_STEPS:,} in all. Use a longer step or a shorter run."
            )
        sheet = _sheet(b, places, [stream.flow for stream in b.streams if stream.node not in places])
        _draw(b, sheet)
        self._solve(b, sheet)

    def _check_reach(self, b: fb.Builder, links: list[tuple[str, str]]) -> None:
        """Water comes from what the plan cannot see into, and from what holds some."""
        wet = [name for name in b.nodes if name not in self.places or isinstance(b.component(name), fb.Reservoir)]
        wet += [name for name in self.places if getattr(getattr(b.component(name), "initial_flow", None), "raw", 0)]
        watered = _reached(wet, links)
        for name, place in self.places.items():
            if place.claims and name not in watered and (use := b.component(name)):
                raise use.problem(
                    f"No water can reach '{name}'. Send it some with a `to`, or name a source that has some."
                )

    def _caution(self, b: fb.Builder, links: list[tuple[str, str]]) -> None:
        above_a_use = _reached(self.limits, [(to, source) for source, to in links])
        for stream in b.streams:
            if stream.to in above_a_use and (place := self.places.get(stream.node)) and place.caution:
                place.b.warn(place.caution)

    def _covered(self, b: fb.Builder, links: list[tuple[str, str]]) -> dict[str, Place]:
        """The nodes below a decision and above a use, from upstream down. Any other only gives or takes water."""
        claims = [name for name, place in self.places.items() if place.claims]
        tapped = {source: there for place in self.places.values() for source, there in place.sources.items()}
        deciding = [name for name in claims if not getattr(b.component(name), "only_asks", False)]
        steered = _reached([*deciding, *tapped], links)
        useful = _reached(claims, [(to, source) for source, to in links])
        self.fed = fed = {to for source, to in links if source in steered}
        places = {}
        for name in b.nodes:
            place = self.places.get(name)
            if place and (place.claims or (name in steered & useful and (name in fed or not place.travel))):
                places[name] = place
            elif name in tapped:
                onward = next(stream.to for stream in b.streams if stream.node == name)
                places[name] = Place(b, functools.partial(_draw_unseen, tapped[name], onward), weather=[tapped[name]])
            if not place and name in fed & useful:
                b.warn(f"the plan cannot see through '{name}', so nothing above it is released for the uses below it.")
        return places

    def _solve(self, b: fb.Builder, sheet: Sheet) -> None:
        """Whatever hangs on the plan itself, such as a rule that reads the inflow, is taken from a pass before."""
        tables = Tables(sheet.draft)
        width = -(-len(sheet.draft.arcs) // SIDES_PER_NUMBER)
        decided: dict[Any, fb.Signal] = dict.fromkeys(sheet.decisions, fb.Constant(0))

        def as_planned() -> dict[Any, fb.Signal]:
            return decided | {sheet.remembered[promise]: flow for promise, flow in decided.items()}

        untouched = b.outlook(as_planned())
        hanging = any(untouched(value) is not value for value in tables.values)
        guesses: dict[Any, fb.Signal] = {
            guess: fb.Constant(0) for guess in sheet.guesses if untouched(guess) is not guess
        }

        def solved(arcs: list[Any], task: int, values: fb.Signal, basis: fb.Signal, *last: fb.Signal) -> Any:
            outputs = [max(len(arcs) * (2 if task == EXPLAIN else 1), 1), width]
            before = last or (values, values)
            return b.apply_block(
                plan_step, values, basis, task, *before, *tables.arrays, tables.indexes(arcs), outputs=outputs
            )

        basis = kept = b.state(0.0, width)
        last: list[fb.Signal] = []
        for _ in range(PASSES if hanging else 1):
            given = b.outlook(as_planned() if last else decided | guesses, persist=decided.values())
            values = fb.stack([given(value) for value in tables.values])
            flows, basis = solved(list(sheet.decisions.values()), AGAIN if last else SOLVE, values, basis, *last)
            decided, last = {promise: flows[i] for i, promise in enumerate(sheet.decisions)}, [values, flows]
        kept.end = basis
        for promise, flow in decided.items():
            promise.target = flow

        limits = solved([arc for arcs in sheet.explained.values() for arc in arcs], EXPLAIN, values, basis)[0]
        numbers = (limits[i] for i in range(limits.width))
        for name, arcs in sheet.explained.items():
            senior, kind = next(numbers), next(numbers)
            kind = kind.at_least(WAY)
            if len(arcs) > 1:  # what was in the way when the water had to be released
                lead = sheet.places[name].lead
                senior += earlier(b, next(numbers), lead)[-1]
                kind = b.apply(since_release, kind, earlier(b, next(numbers), lead, MET)[-1])
            self.limits[name][0].target, self.limits[name][1].target = senior, kind


def _reached(starts: Iterable[str], links: list[tuple[str, str]]) -> set[str]:
    onward = defaultdict(set)
    for source, to in links:
        onward[source].add(to)
    reached = set(pending := list(starts))
    while pending:
        pending += (fresh := onward[pending.pop()] - reached)
        reached |= fresh
    return reached


def _sheet(b: fb.Builder, places: dict[str, Place], uncontrolled: list[fb.Signal]) -> Sheet:
    """What the steps ahead will bring is simulated with the flows that were last planned for them."""
    promises: dict[fb.Signal, list[fb.Signal]] = {}
    assumed: dict[fb.Signal, fb.Signal] = {}
    for place in places.values():
        for promise in place.decides:
            promises[promise] = by_step = [promise, *(b.promise() for _ in range(place.horizon))]
            for step, flow in enumerate(by_step):
                assumed[flow] = remembered = b.state(0.0)
                remembered.end = by_step[min(step + 1, place.horizon)]
    weather = [signal for place in places.values() for signal in place.weather]
    ahead = b.outlook(assumed, () if inflows_are_known(places) else uncontrolled + weather)
    return Sheet(places, ahead, promises, assumed, b.outlook(dict.fromkeys(assumed.values(), fb.Constant(0))))


def _draw(b: fb.Builder, sheet: Sheet) -> None:
    steps = [(name, step) for name, place in sheet.places.items() for step in range(place.horizon + 1)]
    sheet.nodes = {key: sheet.draft.node() for key in steps}
    for name, step in steps:
        sheet.places[name].draw(Layer(sheet, name, step))
    for promise in sheet.promises.keys() - sheet.decisions.keys():  # with no way for the water
        for flow in sheet.promises[promise]:
            flow.target = fb.Constant(0)
    for stream in b.streams:
        if stream.to and stream.to in sheet.places and stream.node not in sheet.places:
            place = sheet.places[stream.to]
            for step in range(place.horizon - place.delay + 1):
                layer, (node, arrives) = Layer(sheet, stream.to, step), entry(sheet, stream.to, step)
                sheet.draft.supplies[node].append(layer.guessed(layer.ahead(stream.flow)) * arrives)


def _draw_unseen(available: fb.Signal, to: str | None, layer: Layer) -> None:
    """A source that the plan does not see into: so much is there, and what is not withdrawn flows on."""
    layer.supply(layer.guessed(layer.ahead(available)))
    layer.send(layer.node, to)
