"""What the writers take from a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import forebay as fb


def series_frame(run: fb.Run, signals: Sequence[str]) -> pd.DataFrame:
    """The chosen signals, or all of them, by the start of each step."""
    series = run.series
    return pd.DataFrame(
        {name: series[name].values for name in signals or map(str, series.data_vars)}, series["time"].values
    )


def step_ends(run: fb.Run) -> np.ndarray:
    return run.series["time_end"].values.astype("M8[s]")


def unit_of(run: fb.Run, signal: str) -> str:
    return run.info["signals"][signal]["unit"]


def is_at_end(run: fb.Run, signal: str) -> bool:
    return run.info["signals"][signal]["at_end"]


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit or '-'}]"


def caveats(run: fb.Run) -> list[str]:
    """What anyone who is handed these results must be told."""
    synthetic = [note["text"] for note in run.info["notes"] if note["kind"] == "synthetic"]
    return [" ".join(text.split()) for text in synthetic] + ["This solution is infeasible."] * (not run.feasible)


def write_text(path: Path, lines: Sequence[str], encoding: str = "utf-8") -> Path:
    with fb.whole_file(path) as draft:
        draft.write_bytes(("\n".join(lines) + "\n").encode(encoding, "replace"))
    return path
