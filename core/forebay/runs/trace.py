"""Simulate a few solutions in full: every signal, balance and use, and when limits are broken."""

from __future__ import annotations

import numpy as np

from forebay import units
from forebay.engine.graph import Signal, total
from forebay.engine.program import Program
from forebay.errors import InputError
from forebay.model import balance
from forebay.model.figures import Figure, violation
from forebay.model.model import Model
from forebay.model.outputs import DepthProfile
from forebay.model.remarks import Note, Use
from forebay.runs.info import Comparison, LimitInfo, NodeBalance, ProfileInfo, SignalInfo, UseInfo
from forebay.runs.record import ProfileTrace
from forebay.search.scoring import describe
from forebay.timeline import stamp

SYSTEM = "(system)"
ROUNDING = 1e-9
PROFILE_NUMBERS = 1_000_000  # of one profile, in details.nc


class Trace:
    """Arrays are (solution, step). Everything else is about the first solution."""

    def __init__(self, model: Model, candidates: np.ndarray, interpreted: bool = False) -> None:
        self._model, network = model, model.network
        self._balances = {
            name: balance.Balance(entering, leaving, network.accounts[name].stores, model.dt)
            for name, (entering, leaving) in network.exchanges().items()
        }
        self._system = {
            "of": total(stream.flow for stream in network.streams if stream.to is None),
            "reference": network.gained(),
        }
        saved = [output for output in model.outputs.values() if output.saved]
        signals = [output.signal for output in saved] + [output.start for output in saved if output.start]
        signals += [signal for fields in (*model.inputs.values(), self._system) for signal in fields.values()]
        self._profiles = {name: _rows(profile) for name, profile in model.profiles.items()}
        signals += [signal for groups in self._profiles.values() for group in groups for signal in group]
        signals += [signal for use in model.remarks.uses for signal in (use.wanted, use.short, *use.causes.values())]
        recorded = list(dict.fromkeys([*signals, *(excess for excess, _, _ in model.remarks.flags)]))
        final = [signal for node in self._balances.values() for signal in node.signals]
        block = Program(recorded, final, len(model.time), interpreted=interpreted).run(candidates)
        if 0 in block.failures:
            raise InputError(failure_message(describe(block.failures[0], model.time)))
        self._series: dict[Signal, np.ndarray] = dict(zip(recorded, block.series))
        self._final = block.final[:, 0]

    def _shown(self, signal: Signal, unit: str) -> tuple[np.ndarray, str]:
        shown = units.customary(unit)
        return units.convert(self._series[signal], unit, shown), shown

    def signals(self) -> dict[str, tuple[np.ndarray, SignalInfo]]:
        """Each saved signal, from upstream to downstream, with its unit and its place in the report."""
        rank = {name: i for i, name in enumerate(self._model.network.order)}
        result = {}
        for name in sorted(self._model.outputs, key=lambda name: rank.get(name.partition(".")[0], len(rank))):
            if (output := self._model.outputs[name]).saved:
                values, unit = self._shown(output.signal, output.unit)
                about = SignalInfo(unit=unit, plot=output.plot, at_end=output.start is not None)
                if output.start is not None:
                    about.initial = float(self._shown(output.start, output.unit)[0][0, 0])
                result[name] = values, about
        return result

    def comparisons(self) -> tuple[list[Comparison], dict[str, np.ndarray]]:
        """The pairs of series that objectives ask to have drawn, and those series."""
        model = self._model
        wanted = [
            (
                figure.name,
                figure.objective.plot,
                model.inputs[figure.name],
                figure.input_units["of"],
                _written(figure),
            )
            for figure in model.figures
            if figure.objective.plot and "of" in figure.input_units and figure.name == figure.written
        ]
        for plot in ("duration", "peaks"):
            if not any(plot == other for _, other, *_ in wanted):
                wanted.append((SYSTEM, plot, self._system, "m3/s", ""))
        pairs = []
        series: dict[str, np.ndarray] = {}
        for name, plot, fields, unit, signal in wanted:
            keys: dict[str, str] = {
                field: f"{name}:{field}" for field in ("of", "reference", "above") if field in fields
            }
            series |= {key: self._shown(fields[field], unit)[0] for field, key in keys.items()}
            pairs.append(Comparison(name=name, plot=plot, signal=signal, unit=units.customary(unit), **keys))
        return pairs, series

    def profiles(self) -> list[tuple[ProfileInfo, ProfileTrace]]:
        """Each profile, at every step or at as many as there is room for."""
        model, result = self._model, []
        for name, groups in self._profiles.items():
            profile, count = model.profiles[name], len(model.time)
            numbers = sum(self._series[signal].size for group in groups for signal in group)
            steps = np.unique(np.r_[np.arange(0, count, -(-numbers // PROFILE_NUMBERS)), count - 1])
            values, depths, levels = (
                np.stack([self._series[signal][:, steps] for signal in group], axis=1).astype(np.float32)
                for group in groups
            )
            outlets = [outlet for outlet, each in profile.outlets.items() for _ in each]
            about = ProfileInfo(name=name, unit=profile.unit, bed=profile.bed, outlets=outlets)
            observed = model.remarks.marks.get(name, np.empty((0, 3)))
            result.append((about, ProfileTrace(steps, values, depths, levels, observed)))
        return result

    def balances(self) -> list[NodeBalance]:
        """Each node's volumes, in m3. Raises if any does not close."""
        rows = []
        ends = np.cumsum([len(node.signals) for node in self._balances.values()])
        for name, final in zip(self._balances, np.split(self._final, ends[:-1])):
            row = dict(zip(("start", "entered", "left", "end"), map(float, balance.volumes(final))))
            error = float(balance.imbalance(final))
            if not error <= balance.TOLERANCE:
                raise InputError(
                    f"The water balance of '{name}' does not close: {error:.2g} of its throughput is unaccounted for. "
                    "Its component must enter every gain, loss and store, and must not be sent a negative flow."
                )
            rows.append(NodeBalance(node=name, **row, error=error))
        return rows

    def uses(self) -> list[UseInfo]:
        """By priority, and then in the study's order."""
        return [self._served(use) for use in sorted(self._model.remarks.uses, key=lambda use: use.priority)]

    def _served(self, use: Use) -> UseInfo:
        time, short = self._model.time, self._series[use.short][0]

        def volume(flow: Signal) -> float:
            return float(time.total(self._series[flow][0]))

        shortage, by_volume = volume(use.short), None
        if use.kind != "flood limit":
            by_volume = max(1 - shortage / volume(use.wanted), 0.0) if shortage else 1.0
        shares = {cause: volume(flow) / shortage for cause, flow in use.causes.items()} if shortage else {}
        return UseInfo(
            name=use.name,
            kind=use.kind,
            priority=use.priority,
            reliability=float(time.mean((short <= 0) * 1.0)),
            volume_reliability=by_volume,
            shortage=shortage,
            failed_steps=int((short > 0).sum()),
            worst=float(short.max()),
            worst_on=stamp(time.starts[(short >= short.max() * (1 - ROUNDING)).argmax()]) if shortage else None,
            causes={cause: share for cause, share in sorted(shares.items(), key=lambda s: -s[1]) if share > ROUNDING},
        )

    def warnings(self) -> list[Note]:
        notes = []
        for signal, unit, text in self._model.remarks.flags:
            excess = self._series[signal][0]
            if (excess > 0).any():
                notes.append(
                    Note(
                        "warning",
                        f"{text}, by up to {excess.max():.3g} {unit}".strip() + f", {self._when(excess > 0)}.",
                    )
                )
        return notes

    def _when(self, steps: np.ndarray) -> str:
        first = stamp(self._model.time.starts[steps][0])
        return f"on {first}" if steps.sum() == 1 else f"in {steps.sum()} of {len(steps)} steps, first on {first}"

    def constraint(self, figure: Figure, side: int, limit: float, value: float, alone: bool) -> LimitInfo:
        """How a limit stands: its margin, and if it is broken, when. Unless `alone`, `value` is of several runs."""
        met, when = not violation(np.array(value), side, limit), ""
        if not met and hasattr(figure.objective, "course"):
            inputs = {field: self._series[signal][:1] for field, signal in self._model.inputs[figure.name].items()}
            with np.errstate(all="ignore"):
                course = figure.conversion(figure.call("course", inputs, self._model.time))[0]
                past = np.nan_to_num(violation(course, side, limit))
            if past.any():
                worst = f", worst on {stamp(self._model.time.starts[past.argmax()])}" if (past > 0).sum() > 1 else ""
                when = ("" if alone else "and the first run breaks it ") + self._when(past > 0) + worst
        return LimitInfo(
            name=figure.written, unit=figure.unit, value=value, limit=limit, met=bool(met), when=when,
            kind="at least" if side < 0 else "at most", margin=side * (limit - value),
        )  # fmt: skip


def _rows(profile: DepthProfile) -> list[list[Signal]]:
    """The plain signals behind a `ProfileTrace`: its values, its depths and its levels."""
    layers = [[vector[i] for i in range(vector.width or 0)] for vector in (profile.values, profile.depths)]
    return [*layers, [profile.surface, *(level for each in profile.outlets.values() for level in each)]]


def _written(figure: Figure) -> str:
    raw = figure.objective.of.raw  # type: ignore[attr-defined]
    return raw if isinstance(raw, str) else "the sum"


def failure_message(reason: str) -> str:
    return (
        f"The simulation failed: {reason}. Check that component's values, or set FOREBAY_INTERPRET=1 to step "
        "through it in a debugger."
    )
