"""Refuse a study that is too large for memory, before the time is spent on building it."""

from __future__ import annotations

from forebay.errors import InputError
from forebay.study.sections import Outline

MOST_STEPS = 250_000_000  # of all cases together: 2 GB for each series in which they differ
MOST_BYTES = 8e9  # of all cases' models together
MOST_USES = 5000
MOST_USE_STEPS = 50_000_000  # a traced use takes about 200 bytes for each step


def check_size(outline: Outline, steps: int, cases: int) -> None:
    """What can be told from the study's text."""
    if cases * steps > MOST_STEPS:
        raise InputError(
            f"{cases:,} runs of {steps:,} steps make {cases * steps:,} steps, and the most is {MOST_STEPS:,}. "
            "Give fewer members, a shorter run or a longer step.",
            ("ensemble",),
        )
    uses = sum(isinstance(node, dict) and node.get("priority") is not None for node in outline.network.values())
    if uses > MOST_USES:
        raise InputError(
            f"{uses:,} nodes have a priority, and the most is {MOST_USES:,}. Join uses that share a source and a "
            "priority, or split the basin.",
            ("network",),
        )
    if uses * steps > MOST_USE_STEPS:
        raise InputError(
            f"{uses:,} nodes with a priority over {steps:,} steps make {uses * steps:,} steps, and the most is "
            f"{MOST_USE_STEPS:,}. Give fewer uses, a shorter run or a longer step.",
            ("network",),
        )


def check_memory(expected: float, cases: int) -> None:
    """What can be told once the first cases are built."""
    if cases > 1 and expected > MOST_BYTES:
        raise InputError(
            f"The models of these {cases:,} runs would take about {expected / 1e9:,.1f} GB, and the most is "
            f"{MOST_BYTES / 1e9:.0f} GB. Give fewer members or values, a shorter run or a smaller network.",
            ("ensemble",),
        )
