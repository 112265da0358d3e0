"""What a component is handed, to say what it does in a step."""

from __future__ import annotations

import hashlib
import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from forebay import units
from forebay.components.adapter import Series
from forebay.components.base import Component, Settings, place_of
from forebay.components.fields import Columns, Measure, Value
from forebay.components.water import Curve, Pool
from forebay.engine import graph
from forebay.engine.graph import Constant, Forcing, ForwardReference, Signal, State, as_signal
from forebay.engine.lookup import lookup
from forebay.engine.outlook import Outlook
from forebay.errors import InputError, Keys, UnitError, suggest
from forebay.model import linear_form
from forebay.model.limits import check_range, watch_range
from forebay.model.network import Account, Draw, Stream, Supply
from forebay.model.outputs import DepthProfile, Plot, Published
from forebay.model.remarks import Fit, Flag, Use
from forebay.model.scope import Made, Scope
from forebay.model.span import Span, span
from forebay.model.tables import Table, read_table
from forebay.model.values import Values


def _identity(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.shape, argument.tobytes()
    return argument.value if isinstance(argument, Constant) else argument


def stream_of_chance(seed: int, member: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, member, int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])])


class Builder:
    """A component's view of the model. Its `name` prefixes what it publishes."""

    def __init__(self, scope: Scope, name: str, at: Keys, curve: Curve | None = None, at_end: bool = False) -> None:
        self._scope, self._at, self._curve = scope, at, curve
        self._at_end = at_end  # objectives read storage and level at the step's end
        self.name, self.node = name, name.partition(".")[0]
        self.time, self.linear = scope.time, linear_form.LinearForm(scope.declared)
        self.dt = scope.clock["dt"]
        self.chosen = scope.time  # for a figure, the `time` that its `score` is handed

    def part(self, name: str = "", component: Component | None = None, curve: Curve | None = None) -> Builder:
        """A builder for something within this component. With a `curve`, storages may be given as levels."""
        full = f"{self.name}.{name}" if name else self.name
        if name and component is not None:
            self._scope.components.add(full, component)
        return Builder(self._scope, full, self._at if component is None else place_of(component), curve or self._curve)

    # Values

    def signal(self, value: Value, unit: str | None = None) -> Signal:
        """A field's value, in the unit that the field declares, or else in `unit`."""
        return self._checked(value, unit, Values(self))[0]

    def vector(self, value: Value, size: int) -> Signal:
        """A vector of plain numbers: a list of values, or a variable with a `count`."""
        return Values(self).vector(value, size)

    def unit_of(self, value: Value) -> str:
        """The unit that a value was given in."""
        return Values(self, gaps=True).resolve(value, None)[1]

    def read(self, name: str, unit: str, field: Value | Settings | None = None, *keys: str | int) -> Signal:
        """Another component's signal. A wrong name is blamed on `field`, or on its `keys`."""
        at = self._at if field is None else field.at if isinstance(field, Value) else place_of(field)
        return self.signal(Value(name, Measure(unit), (*at, *keys)))

    def has(self, name: str) -> bool:
        """Whether a signal has this full name. Complete once the nodes are built, so for policies and figures."""
        self._scope.loose_ends.stop_at(names=[name.partition(".")[0]])
        return name in self._scope.outputs

    def constant(self, value: Value, unit: str | None = None) -> float:
        """A value that must be known before the run and the same throughout."""
        series = self.series(value, unit)
        if (series != series[0]).any():
            raise value.problem("This cannot change with time. Give one quantity.")
        return float(series[0])

    def series(self, value: Value, unit: str | None = None) -> np.ndarray:
        """A value that must be known before the run, for each step."""
        signal = self.signal(value, unit)
        self._scope.loose_ends.stop_at([signal])
        known = self.span(signal)
        if known is None or not np.array_equal(*known):
            raise value.problem("This must be known before the run. Give a quantity, not a variable or a signal.")
        return np.broadcast_to(known[0], len(self.time))

    def observations(self, value: Value, unit: str | None = None) -> tuple[np.ndarray, str]:
        """A record for each step, NaN where it has gaps, and its unit."""
        signal, unit = self._checked(value, unit, Values(self, gaps=True))
        self._scope.loose_ends.stop_at([signal])
        if not isinstance(signal, Forcing):
            raise value.problem("This must be a record. Name a data column.")
        return signal.values, unit

    def table(self, value: Value, **units: str | None) -> Table:
        """A field's table. Keywords override the units that the field declares for its columns."""
        return read_table(self._scope, value, value.kind.units | units)

    def file_series(self, options: Mapping[str, Any], key: str) -> list[tuple[str, Mapping[str, Series]]]:
        """The name and the dated series of each file that the field `key` names, row by row as the file has them.

        `options` are those of an entry under `data`. The files count among the run's inputs.
        """
        adapter, contents = self._scope.data.sources.read(dict(options), (*self._at, key))
        if adapter.synthetic:
            names = ", ".join(path.name for path in contents)
            self._scope.remarks.note("synthetic", f"The data in {names} are synthetic, as the study says.")
        return [(path.name, series) for path, series in contents.items()]

    def profile(self, name: str, key: str) -> DepthProfile:
        """A profile that a reservoir has published. A wrong name is blamed on the field `key`."""
        profiles = self._scope.profiles
        if name not in profiles:
            self._scope.loose_ends.stop_at(names=[name.partition(".")[0]])
            advice = (
                suggest(name, profiles) if profiles else "Give the reservoir a `quality` of type column, with heat."
            )
            raise InputError(f"There is no profile '{name}'. {advice}", (*self._at, key))
        return profiles[name]

    def span(self, signal: Signal) -> Span | None:
        """The least and most that a signal can be, as one number or by step; None if that depends on the run."""
        return span(signal, self._scope.variables.ranges)

    def rise(self, signal: Signal) -> Signal:
        """How much a value given as instants grows over each step; otherwise 0."""
        return self._scope.graph.rise(signal) or Constant(0.0)

    def _target(self, template: str, settings: Any) -> str:
        """A unit with `{field}` replaced by that field's unit."""

        def of_field(match: re.Match[str]) -> str:
            value = getattr(settings, match[1])
            unit = self.unit_of(value) if value.kind.unit is None else self._target(value.kind.unit, settings)
            return unit if match[0] == template else f"({unit or 1})"

        return re.sub(r"{(\w+)}", of_field, template)

    def _checked(self, value: Value, unit: str | None, values: Values) -> tuple[Signal, str]:
        """Resolve a value. If it is wrong, note that and stand something in, so that checking goes on."""
        return self._scope.graph.once((value, unit, values.gaps), lambda: self._resolved(value, unit, values))

    def _resolved(self, value: Value, unit: str | None, values: Values) -> tuple[Signal, str]:
        with self._scope.checker.catching(value.at):
            if unit is None and value.kind.unit is not None:
                unit = self._target(value.kind.unit, value.parent)
            if value.kind.or_level and self._curve is not None and self._is_level(value):
                level = values.resolve(value, "m")[0]
                check_range(self._scope, value, level, "m", self._curve.bed, self._curve.top, " on this curve")
                return self._curve.storage_at(level), "m3"
            try:
                signal, unit = values.resolve(value, unit)
            except UnitError as error:
                if value.kind.or_level and self._curve is not None:
                    raise InputError(f"{error} A level in m or ft will do too.", error.at) from None
                raise
            settled = check_range(self._scope, value, signal, unit, value.kind.least, value.kind.most)
            if not (settled or self._at_end):
                watch_range(self._scope, self.name, value, signal, unit)
            return signal, unit
        return self._scope.loose_ends.placeholder, unit or ""

    def _is_level(self, value: Value) -> bool:
        try:
            return units.convertible(self.unit_of(value), "m")
        except InputError:
            return False

    # Computation

    def apply(self, step: Callable[..., Any], *arguments: Signal | float | np.ndarray) -> Any:
        """Call a scalar function for each candidate at each step. Arrays are tables that all candidates share.

        Gives a signal, or a tuple of them if the function is annotated to return a tuple.
        """
        return self._once(step, arguments, lambda: graph.apply(step, *arguments, owner=self.name))

    def apply_block(
        self,
        step: Callable[..., None],
        *arguments: Signal | float | np.ndarray,
        outputs: Sequence[int | None],
    ) -> Any:
        """Call a function that loops over the lanes itself and fills in its last arguments, which start at 0.

        A signal arrives as an array of lanes, a vector as (items, lanes). `outputs` gives the width of each
        result, or None for a plain signal.
        """
        return graph.apply_block(step, *arguments, outputs=outputs, owner=self.name)

    def lookup(self, x: Signal, xs: np.ndarray, ys: np.ndarray, extend: bool = False) -> Signal:
        """Interpolate a table. Past its ends, hold the end value, or `extend` the end segment."""
        y = self._once(lookup, (x, xs, ys, extend), lambda: lookup(x, xs, ys, extend, self.name))
        self._scope.declared.add_table(y, linear_form.Table(x, np.asarray(xs, float), np.asarray(ys, float), extend))
        return y

    def _once(self, step: Any, arguments: Sequence[Any], make: Callable[[], Any]) -> Any:
        """The same call on the same signals is made once, however often a component asks for it."""
        return self._scope.graph.once((self.node, step, *map(_identity, arguments)), make)

    def pick(self, vector: Signal, index: np.ndarray) -> Signal:
        """The item of a vector that `index` gives for each step."""
        return graph.pick(vector, index)

    def by_month(self, vector: Signal) -> Signal:
        """The mean over each step of a vector of twelve, January's item first."""
        months, shares = self.time.month_shares()
        if len(months) == 1:
            return self.pick(vector, months[0])
        return graph.total(self.pick(vector, index) * Forcing(share) for index, share in zip(months, shares))

    def state(self, initial: Signal | float, width: int | None = None) -> State:
        """A value that carries over from step to step. Set its `end`."""
        if isinstance(initial, Forcing):
            initial = float(initial.values[0])
        return self._scope.graph.add_state(State(as_signal(initial), width), self._at)

    def step(self, component: Component, pool: Pool | None = None, **signals: Signal) -> Any:
        """Apply a component's `step`, binding its arguments to fields, `signals`, the pool and the clock."""
        step = getattr(component, "step", None)
        if not inspect.isfunction(step):
            raise component.problem(f"{type(component).__name__} needs a `step`. Define it as a staticmethod.")
        offered = {**self._scope.clock, **(vars(pool) if pool else {}), **signals}
        offered = {name: signal for name, signal in offered.items() if name not in ("curve", "storage_end")}
        arguments: list[Any] = []
        for name in inspect.signature(step).parameters:
            value = getattr(component, name) if name in type(component).model_fields else offered.get(name)
            if isinstance(value, Value):
                is_table = isinstance(value.kind, Columns)
                value = np.array(list(self.table(value).values())) if is_table else self.signal(value)
            if name in offered and value is None:
                raise component.problem(f"This needs the reservoir's {name}. Give the reservoir a `curve`.")
            if not isinstance(value, Signal | np.ndarray | int | float):
                raise component.problem(
                    f"{type(component).__name__}.step takes '{name}', which is no numeric field or signal here. "
                    + suggest(name, [*type(component).model_fields, *offered])
                )
            arguments.append(value)
        return self.apply(step, *arguments)

    def random(self) -> np.random.Generator:
        """This component's own stream of chance, from the run's seed. All candidates share its draws."""
        return stream_of_chance(self._scope.seed, self._scope.member, self.name)

    # Planning

    def shared(self, make: Callable[[], Made]) -> Made:
        """The one object in this model that `make` makes, for components that work together."""
        return self._scope.graph.once(make, make)

    def promise(self) -> ForwardReference:
        """A signal to use now. Set its `target` later."""
        return ForwardReference()

    def afterwards(self, work: Callable[[], None]) -> None:
        """Call this once the network and the policies are built, if they are sound."""
        self._scope.loose_ends.afterwards(self._at, work)

    def outlook(self, assuming: Mapping[Signal, Signal] | None = None, persist: Iterable[Signal] = ()) -> Outlook:
        """A function of a signal and a number of steps: what it will be then, if some signals are as assumed."""
        return Outlook(assuming or {}, persist)

    # Results

    def publish(
        self,
        name: str,
        signal: Signal,
        unit: str,
        *,
        start: Signal | None = None,
        plot: Plot = "",
        saved: bool = True,
    ) -> None:
        """Offer a signal by name. For an end-of-step value, `start` is what other components read.

        One that is not `saved` can be referred to, but is left out of the run's series.
        """
        self._scope.outputs.publish(f"{self.name}.{name}", Published(signal, unit, start, plot, saved), self._at)

    def publish_profile(
        self,
        name: str,
        values: Signal,
        depths: Signal,
        unit: str,
        *,
        surface: Signal,
        outlets: Mapping[str, Sequence[Signal | float]] | None = None,
    ) -> None:
        """Offer a quantity down the water column at the step's end, for figures and the report.

        `values` and `depths` are vectors, top first; depths are in m below the level `surface`.
        `outlets` gives the levels at which each outlet can draw.
        """
        levels = {outlet: [as_signal(level) for level in each] for outlet, each in (outlets or {}).items()}
        if not values.width or values.width != depths.width:
            raise InputError("A profile's values and depths must be vectors of one width. Use `stack`.", self._at)
        bed = None if self._curve is None else float(self._curve.bed)
        profile = DepthProfile(values, depths, unit, as_signal(surface), levels, bed)
        self._scope.profiles[f"{self.name}.{name}"] = profile

    def mark_profile(self, name: str, steps: np.ndarray, depths: np.ndarray, values: np.ndarray) -> None:
        """Have the report show observations on a profile: each one's step, depth in m and value in its unit."""
        self._scope.remarks.mark(name, np.c_[steps, depths, values])

    def note(self, text: str) -> None:
        """Tell the user something, in the summary and the report."""
        self._scope.remarks.note("note", f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        """Tell the user of an assumption that could change a decision."""
        self._scope.remarks.note("warning", f"{self.name}: {text}")

    def flag(self, excess: Signal, unit: str, text: str) -> None:
        """Warn if `excess` is ever above 0. Forebay adds when, how often and by how much."""
        self._scope.remarks.flag(Flag(excess, unit, f"{self.name}: {text}"))

    def fit(self, x: np.ndarray, y: np.ndarray, fitted: np.ndarray, x_label: str, y_label: str) -> None:
        """Have the report show a fitted curve against the points it was fitted to."""
        self._scope.remarks.fit(Fit(self.name, x_label, y_label, np.c_[x, y, fitted]))

    def serves(self, kind: str, wanted: Signal, short: Signal, causes: Mapping[str, Signal], priority: int) -> None:
        """Have the summary and the report say how well this use is served, and which `causes` made it `short`."""
        self._scope.remarks.use(Use(self.name, kind, wanted, short, causes, priority))

    # Water

    @property
    def _account(self) -> Account:
        if self.node not in self._scope.network.accounts:
            raise InputError("Only a node of the network can move water. Move this under `network`.", self._at)
        return self._scope.network.accounts[self.node]

    @property
    def inflow(self) -> Signal:
        """All that other nodes send to this one, in m3/s."""
        self._account.inflow = self._account.inflow or ForwardReference()
        return self._account.inflow

    @property
    def inflow_rise(self) -> Signal:
        return self._account.rise

    def send(
        self,
        to: str | None,
        flow: Signal,
        *,
        key: str = "to",
        rise: Signal | None = None,
        carries: Mapping[str, Signal] | None = None,
    ) -> None:
        """Pass water to a node, or with None out of the system. `key` is the field that names it."""
        stream = Stream(self.name, self.node, to, flow, rise or self.rise(flow), carries or {}, (*self._at, key))
        self._scope.network.add_stream(stream)

    def gain(self, flow: Signal) -> None:
        """Enter water that comes from outside the network in the balance."""
        self._account.gains.append(flow)

    def lose(self, flow: Signal) -> None:
        """Enter a loss, such as evaporation, in the balance."""
        self._account.losses.append(flow)

    def hold(self, store: State) -> None:
        """Enter a store of water, in m3, in the balance."""
        self._account.stores.append(store)

    def draw(self, source: str, wanted: Signal, key: str) -> tuple[Signal, Mapping[str, Signal]]:
        """Lift water out of a reservoir's start storage. Gives the flow that could be had, and what it carries."""
        draw = self._draw(source, wanted, (*self._at, key), None)
        return draw.flow, draw.carries

    def _draw(self, source: str, wanted: Signal, at: Keys, priority: int | None) -> Draw:
        carries = {name: ForwardReference() for name in self.constituents}
        draw = Draw(self.node, source, wanted, ForwardReference(), carries, at, ForwardReference(), priority)
        self._scope.network.add_draw(draw)
        return draw

    def withdraw(
        self, source: str, wanted: Signal, priority: int, *keys: str | int
    ) -> tuple[Signal, Mapping[str, Signal], Signal]:
        """Take water that passes through a node in this step. The node must be among `withdraws_from()`.

        Gives the flow that could be had, what it carries, and the flow that was there for all who withdraw.
        """
        draw = self._draw(source, wanted, (*self._at, *keys), priority)
        return draw.flow, draw.carries, draw.available

    @property
    def tapped(self) -> bool:
        """Whether others withdraw from this node."""
        return self.node in self._scope.network.tapped

    def offer(self, available: Signal, carries: Mapping[str, Signal]) -> Signal:
        """Let others withdraw up to this flow, and give all that they take. Without an offer, they tap its stream."""
        self._account.offer = Supply(available, ForwardReference(), carries)
        return self._account.offer.drawn

    def supply(self, available: Signal, carries: Mapping[str, Signal]) -> Signal:
        """Let other nodes draw up to this flow. Gives all that they draw."""
        self._account.supply = Supply(available, ForwardReference(), carries)
        return self._account.supply.drawn

    @property
    def streams(self) -> Sequence[Stream]:
        """Every stream in the network. Complete once the nodes are built, so for policies."""
        return self._scope.network.streams

    @property
    def nodes(self) -> Sequence[str]:
        """Every node, from upstream to downstream, once they are built."""
        return self._scope.network.order

    def component(self, name: str) -> Component | None:
        """A node or outlet by its full name, once the nodes are built."""
        self._scope.loose_ends.stop_at(names=[name.partition(".")[0]])
        return self._scope.components.get(name)

    # Substances

    @property
    def constituents(self) -> list[str]:
        """The substances that any water-quality model in the study follows."""
        return self._scope.network.constituents

    @property
    def heated(self) -> bool:
        """Whether the constituent `temperature` is the water's, in °C. Its load is then in °C·m3/s."""
        return self._scope.network.heated

    def load(self, constituent: str) -> Signal:
        """The mass of a substance that arrives at this node, in g/s."""
        return self._account.loads.setdefault(constituent, ForwardReference())

    def concentrations(self, given: Mapping[str, Value], complete: bool = True) -> dict[str, Signal]:
        """What a source carries. If the list is `complete`, any other substance is taken as absent, with a warning."""
        for name, value in given.items():
            if self.heated and name == "temperature":
                raise value.problem("A temperature is no concentration. Give it beside `concentrations`.")
            if self.constituents and name not in self.constituents:
                raise value.problem(f"No water-quality model follows '{name}'. {suggest(name, self.constituents)}")
        absent = [name for name in self.constituents if name not in (*given, *["temperature"] * self.heated)]
        if absent and complete:
            self.warn(f"taken to carry no {', '.join(absent)}.")
        return {name: self.signal(value) for name, value in given.items()}
