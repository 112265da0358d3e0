"""What the commands on a study share: loading it, its run folder, progress, and the result."""

import contextlib
import datetime
import gc
import itertools
import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from forebay.api.run import Run, record_of
from forebay.api.study import Study, checked
from forebay.cli import summary
from forebay.errors import InputError
from forebay.runs.display import Display
from forebay.runs.ownership import INFO, own_info
from forebay.runs.replacing import LOCK, search_aside, settle
from forebay.search.loop import Progress
from forebay.study import text

RUNS = Path("runs")


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    parsed = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting}: Write a key and a value, like --set optimizer.evaluations=5000.")
        plain = value in (",", "|", "-") or value.startswith(("%", "*", "@"))  # text that YAML would refuse
        parsed[key.strip()] = value if plain else text.parse(value, f"--set {key}")[0]
    return parsed


def _finish_importing() -> None:
    """Savings at the start that suit a command, and would be rude in a user's own Python session."""
    if sys.modules.keys() & {"pint", "dask"}:
        return
    # Where Dask is installed pint imports it, which takes longer than pint itself, for arrays that it is never given.
    sys.modules["dask"] = None  # type: ignore[assignment]  # Python's own mark of a module that is not there
    try:
        import pint  # noqa: F401
    finally:
        del sys.modules["dask"]
    gc.freeze()  # what was imported will stay, so the collector need not walk it


def load(
    path: Path,
    scenario: list[str] | None,
    settings: list[str] | None,
    data: Path | None,
    seed: int | None,
    plugins: list[Path],
) -> Study:
    _finish_importing()
    return Study(path, scenario=scenario, overrides=parse_settings(settings), data=data, seed=seed, plugins=plugins)


def check(study: Study, as_json: bool) -> None:
    model = checked(study).task.model
    counts = {
        "steps": len(model.time),
        "nodes": len(model.network.accounts),
        "variables": len(model.variables),
        "objectives": sum(bool(figure.sign) for figure in model.figures),
        "constraints": sum(bool(figure.limits) for figure in model.figures),
    }
    notes = [note._asdict() for note in study.notes]
    if as_json:
        print(json.dumps({"title": study.title, "counts": counts, "signals": study.signals, "notes": notes}, indent=1))
        return
    print(f"{study.title}: no problems found ({', '.join(f'{what}: {n:,}' for what, n in counts.items())}).")
    for note in study.notes:
        print(Display(checked(study).units).sentence(summary.note_line(note)))


def _has_search(folder: Path) -> bool:
    settle(folder)
    info = own_info(search_aside(folder) or folder)
    return info is not None and info.kind == "optimize"


@contextlib.contextmanager
def run_folder(study: Study, out: Path | None, resume: bool = False) -> Iterator[Path]:
    """The folder asked for; else the study's latest search if resuming; else the next free one in runs/."""
    origin = checked(study).origin
    stem = re.sub(r"[^\w.-]+", "_", "-".join([origin.label, *origin.scenarios]))[:100]
    if out is None and resume:
        numbered = {int(n): p for p in RUNS.glob(f"{stem}-*") if (n := p.name.removeprefix(f"{stem}-")).isdecimal()}
        searches = [path for _, path in sorted(numbered.items()) if _has_search(path)]
        if not searches:
            raise InputError(f"There is no search of this study in {RUNS}/ to resume. Give its folder as --out.")
        out = searches[-1]
    if out is not None:
        yield out
        return
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):
            RUNS.mkdir(exist_ok=True)
            (folder := RUNS / f"{stem}-{number}").mkdir()
            break
        if not RUNS.is_dir():
            raise InputError(f"'{RUNS}' here is not a folder. Give --out.")
    try:
        yield folder
    finally:
        if not (folder / INFO).exists():  # refused before anything was written
            with contextlib.suppress(OSError):
                (folder / LOCK).unlink(missing_ok=True)
                folder.rmdir()


@contextlib.contextmanager
def progress_bar(folder: Path) -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal, and a line for each tenth elsewhere."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), "{task.description}")
    bar = bars.Progress("Searching", *columns, console=console, transient=True)
    task, tenths = bar.add_task("", total=None), [0]

    def show(now: Progress) -> None:
        state = f"hypervolume {now.hypervolume:.4f}, front of {now.front:,}" if now.front else "nothing feasible yet"
        if math.isfinite(now.seconds_left):
            state += f"; {datetime.timedelta(seconds=round(min(now.seconds_left, 1e9)))} left"
        if console.is_terminal:
            bar.start()
            bar.update(task, completed=now.evaluations, total=now.budget, description=state)
        elif (tenth := 10 * now.evaluations // now.budget) > tenths[0]:
            tenths[0] = tenth
            print(
                f"{10 * tenth:3}%  {now.evaluations:,} of {now.budget:,} evaluations; {state}",
                file=sys.stderr,
            )

    try:
        yield show
    except KeyboardInterrupt:
        kept = " The earlier run is as it was." * bool(search_aside(folder))
        print(f"\nInterrupted.{kept} To go on, repeat the command with --resume --out {folder}", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        if console.is_terminal:
            bar.stop()


def conclude(run: Run, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary.as_json(record_of(run), run.folder), indent=1))
    else:
        summary.show(record_of(run), run.folder)
    if not run.solutions["feasible"].any():
        raise typer.Exit(3)
