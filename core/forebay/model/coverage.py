"""What to tell the user of a figure on chosen days, and whether it can be right on them."""

from __future__ import annotations

import numpy as np

from forebay.components.objective import Objective
from forebay.model.builder import Builder
from forebay.model.chosen import Chosen, chooses
from forebay.model.figure import Figure


def check_coverage(b: Builder, figure: Figure, time: Chosen, chooser: Objective) -> None:
    if len(time.partial_days):
        b.warn(f"the run has only part of {' and '.join(map(str, time.partial_days))}, so no daily mean counts there.")
    if time.cut_steps:
        b.note(
            f"the chosen days take in only part of {time.cut_steps} of its {len(time)} steps. Such a step counts by "
            "that part in a total or a mean over time, and whole where steps are ranked, counted or compared."
        )
    if figure.objective.minds_gaps or time.follows[1:].all() or not _hangs_on_order(figure, time):
        return
    doubt = "depends on the order of the steps, and would take each stretch of chosen days to follow on from the last"
    if "time" in figure.arguments("score"):  # it may only be reading the dates
        b.warn(f"this figure {doubt}, unless it reads `time.follows`.")
    else:
        raise chooser.problem(
            f"'{figure.written}' {doubt}. Choose one unbroken stretch, or have its plugin read `time.follows`.",
            chooses(chooser)[0],
        )


def _hangs_on_order(figure: Figure, time: Chosen) -> bool:
    """Try a plugin that says nothing of gaps on made-up series, and again with like steps shuffled."""
    names, chance, count = figure.arguments("score"), np.random.default_rng(0), len(time)
    alike = np.where("time" in names, time.seconds * 13 + time.month, 0.0)
    alike[[0, -1]] = -1, -2  # the first and the last stay, as a figure may pick those
    order = np.empty(count, int)
    order[np.argsort(alike, kind="stable")] = np.lexsort((chance.random(count), alike))
    walks = {name: np.abs(chance.normal(size=(8, count)).cumsum(axis=1)) + 1 for name in figure.input_units}
    try:
        with np.errstate(all="ignore"):
            first, second = (
                figure.objective.score(  # type: ignore[attr-defined]
                    **{n: time if n == "time" else walks[n][:, steps] if n in walks else None for n in names}
                )
                for steps in (np.arange(count), order)
            )
        return not np.allclose(first, second, rtol=1e-9, equal_nan=True)
    except Exception:  # made-up series need not suit it
        return False
