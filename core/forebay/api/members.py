"""A model for each case of an ensemble, with as little memory as they need."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from forebay.api.size import check_memory, check_size
from forebay.data.sources import Sources
from forebay.data.zones import likeliest
from forebay.engine.graph import Forcing
from forebay.engine.order import Order
from forebay.errors import InputError, StudyError
from forebay.model.assembly import assemble
from forebay.model.model import Model
from forebay.study.cases import Cases
from forebay.study.checker import Checker
from forebay.study.sections import Ensemble, Outline, Time
from forebay.timeline import Timeline

CALL_BYTES = 1500  # what a model holds for each call in its graph, at the least


class Members:
    """Makes the models. They share their files, their timeline and every series that they have in common."""

    def __init__(self, checker: Checker, folders: Sequence[Path], ensemble: Ensemble | None) -> None:
        self._checker, self._folders, self._ensemble = checker, folders, ensemble
        self._opened: dict[Any, Any] = {}
        self._timelines: dict[str, Timeline] = {}
        self._series: dict[bytes, np.ndarray] = {}

    def models(self) -> list[Model]:
        checker, ensemble = self._checker, self._ensemble
        if ensemble is None:
            return [self._model(checker, 0, 1)]
        cases = Cases(ensemble)
        models: list[Model] = []
        held, members = 0, cases[-1].member + 1
        for case in cases:
            own = Checker(cases.document(checker.document, case), checker.registry)
            own.problems = checker.problems
            models.append(model := self._model(own, case.member, len(cases)))
            if checker.problems:
                raise StudyError(checker.problems)
            if _shape(model) != _shape(models[0]):
                changed = [axis.at for axis, i in zip(cases.axes, case.picks) if i]
                raise InputError(
                    "Members must share their variables and objectives. Vary only the data, the network or time.",
                    changed[0] if changed else ("ensemble", "members", case.member),
                )
            graph, series = self._slim(model)
            held += graph + series
            # Each case to come has a graph, and each member to come has as many series of its own as this one.
            to_come = members - case.member - 1 if case.member and not any(case.picks) else 0
            check_memory(held + graph * (len(cases) - len(models)) + series * to_come, len(cases))
            if len(cases) > 1:  # only a linear program, which takes no ensemble, reads these later
                model.variables.picks.clear()
                model.variables.ranges.clear()
        synthetic = any(note.kind == "synthetic" for model in models for note in model.remarks.notes)
        if isinstance(ensemble.members, int) and ensemble.members > 1 and not synthetic:
            models[0].remarks.note(
                "warning", "No data are synthetic, so the ensemble's members differ at most in their noise."
            )
        if "percentile" in ensemble.model_fields_set and ensemble.statistic != "percentile":
            models[0].remarks.note("warning", "The ensemble's `percentile` is not used. Add `statistic: percentile`.")
        return models

    def _model(self, checker: Checker, member: int, count: int) -> Model:
        outline = checker.validate(Outline, checker.document.given, ())
        settings = checker.validate(Time, outline.time, ("time",))
        if (key := settings.model_dump_json()) not in self._timelines:
            self._timelines[key] = settings.timeline()
        time, earlier = self._timelines[key], len(checker.problems)
        check_size(outline, len(time), count)

        def in_zone(zone: int | None) -> Model:
            sources = Sources(checker, self._folders, self._opened, zone)
            return assemble(outline, time, checker, sources, self._ensemble, member)

        model = in_zone(settings.utc_offset())
        if settings.zone is None and len(seen := model.data.sources.clock.seen) > 1:  # which shows once files are read
            del checker.problems[earlier:]
            model = in_zone(likeliest(seen))
            model.remarks.note("warning", assumption := model.data.sources.clock.assumption())
            if len(checker.problems) > earlier:
                checker.report(("time",), assumption)
        return model

    def _slim(self, model: Model) -> tuple[int, int]:
        """Gives the bytes that are left: of its graph and its programs' outputs, and of series that are its own."""
        model.data.forget()
        signals = [output.signal for output in model.outputs.values()]
        signals += [signal for fields in model.inputs.values() for signal in fields.values()]
        order, own = Order(signals), {}
        for signal in {*order.leaves, *model.data.columns}:
            if isinstance(signal, Forcing):
                values = signal.values
                with np.errstate(all="ignore"):
                    key = np.append(values[:: len(values) // 16 + 1], np.nansum(values)).tobytes()
                fresh = key not in self._series
                if (known := self._series.setdefault(key, values)) is values or known.tobytes() == values.tobytes():
                    signal.values = known
                if fresh or signal.values is not known:
                    own[id(values)] = values.nbytes
        return CALL_BYTES * len(order.calls) + 8 * model.variables.reserved, sum(own.values())


def _shape(model: Model) -> object:
    variables = [(v.name, v.unit, len(v.value), v.width) for v in model.variables.values()]
    return variables, [(f.name, f.unit, f.sign, f.limits) for f in model.figures]
