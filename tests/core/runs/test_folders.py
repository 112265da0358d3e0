"""Forebay deletes only what it wrote, and an old run stays until the new one is whole."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import forebay as fb
from kit import ROOT, command, days, lake, value_of

OLD = ROOT / "tests" / "format_1"
NAMES = ["run.json", "resolved.yaml", "log.bin", "convergence.csv", "solutions.csv", "solutions.nc", "series.nc"]
NAMES += ["details.nc", "report.html"]


def search(title="Search", **overrides):
    optimizer = {"type": "pymoo", "population": 10, "evaluations": 60}
    return fb.Study(OLD, overrides={"title": title, "optimizer": optimizer} | overrides)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name != ".lock"}


def hidden(folder):
    return {path.name for path in folder.glob(".*")} - {".lock"}


def stop_at(evaluations, error=KeyboardInterrupt):
    def progress(now):
        if now.evaluations >= evaluations:
            raise error

    return progress


@pytest.fixture(scope="module")
def simulated():
    return fb.simulate(search("New"))


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(OLD / "run", tmp_path / "run"))


WRITERS = {
    "simulate": lambda folder: fb.simulate(search("New"), out=folder, overwrite=True),
    "optimize": lambda folder: fb.optimize(search("New"), out=folder, overwrite=True),
    "save": lambda folder: fb.simulate(search("New")).save(folder, overwrite=True),
}


@pytest.mark.parametrize("name", [*NAMES, ".lock", ".forebay-new"])
def test_a_file_that_only_has_a_runs_name_is_refused(name, simulated, tmp_path):
    (tmp_path / name).write_text('{"format": 1, "mine": true}')
    for attempt in (*WRITERS.values(), simulated.save, lambda out: fb.optimize(search(), out=out, resume=True)):
        with pytest.raises(fb.InputError, match=f"has {name}, .*move it away") as refusal:
            attempt(tmp_path)
        assert "--overwrite" not in str(refusal.value)
    assert (tmp_path / name).read_text() == '{"format": 1, "mine": true}'


@pytest.mark.parametrize("listed", [True, False], ids=["today", "first release"])
@pytest.mark.parametrize(
    ("kind", "name"),
    [("simulation", "convergence.csv"), ("simulation", "solutions.nc"), ("saved", "log.bin"), ("killed", "series.nc")],
)
def test_so_is_one_beside_a_run_that_did_not_write_it(kind, name, listed, simulated, tmp_path):
    if kind == "killed":
        with pytest.raises(MemoryError):
            fb.optimize(search(), out=tmp_path, progress=stop_at(20, MemoryError))
    else:
        (simulated if kind == "simulation" else fb.open_run(OLD / "run")).save(tmp_path)
    if not listed:
        info = json.loads((tmp_path / "run.json").read_bytes())
        (tmp_path / "run.json").write_text(json.dumps({key: info[key] for key in info if key != "files"}))
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(fb.InputError, match=f"has {name},"):
        simulated.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before
    (tmp_path / name).unlink()
    simulated.save(tmp_path, overwrite=True)


def test_or_one_that_comes_during_the_search(tmp_path):
    with pytest.raises(fb.InputError, match=r"has report\.html,"):
        fb.optimize(search(), out=tmp_path, progress=lambda _: (tmp_path / "report.html").write_text("mine"))
    (tmp_path / "report.html").rename(tmp_path / "mine.html")
    assert fb.optimize(search(), out=tmp_path, resume=True).info["evaluations"] == 60


def test_only_the_old_run_and_forebays_drafts_go(old, simulated):
    mine = {".thesis.draft.docx", ".20240131.draft.csv", ".forebay-notes.draft.txt", "notes.txt"}
    for name in (*mine, ".forebay-0123456789ab.draft.nc"):
        (old / name).write_text("text")
    simulated.save(old, overwrite=True)
    written = {"run.json", "resolved.yaml", "solutions.csv", "series.nc", "details.nc", "report.html"}
    assert set(contents(old)) == mine | written and set(fb.open_run(old).info["files"]) == written


def test_a_list_of_files_cannot_name_others(simulated, tmp_path):
    simulated.save(tmp_path / "run")
    info = simulated.info | {"files": [*simulated.info["files"], "../outside.txt", "inside.txt"]}
    (tmp_path / "run" / "run.json").write_text(json.dumps(info))
    for path in (others := [tmp_path / "outside.txt", tmp_path / "run" / "inside.txt"]):
        path.write_text("mine")
    simulated.save(tmp_path / "run", overwrite=True)
    assert all(path.exists() for path in others)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("full_at", [".yaml", ".nc", ".html", ".json"])
def test_a_failed_overwrite_leaves_the_old_run(writer, full_at, old, monkeypatch):
    before, real = contents(old), Path.open

    def open_(path, mode="r", *more, **options):
        if path.suffix == full_at and mode[0] == "w":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", open_)
    with pytest.raises(fb.InputError, match="Nothing written earlier was lost"):
        WRITERS[writer](old)
    assert contents(old) == before and fb.open_run(old).info["title"] == "Format 1"


def test_a_kill_at_any_moment_leaves_one_run_or_the_other(old, tmp_path, monkeypatch):
    """A copy of the folder before each rename is what a kill there would leave."""
    before, real, moments = contents(old), os.replace, []

    def replace(source, target):
        if old in Path(target).parents:
            moments.append(Path(shutil.copytree(old, tmp_path / str(len(moments)))))
        real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    WRITERS["optimize"](old)
    titles = [fb.open_run(moment).info["title"] for moment in moments]
    assert [title for title, _ in itertools.groupby(titles)] == ["Format 1", "New"]
    for moment, title in zip(moments, titles):
        assert contents(moment) == (contents(old) if title == "New" else before)
        assert title != "New" or not hidden(moment)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_a_replacing_search_is_resumed_while_the_old_run_opens(stop, old):
    before, study = contents(old), search(seed=5)
    for evaluations, how in ((20, {"overwrite": True}), (40, {"resume": True})):
        with pytest.raises(stop):
            fb.optimize(study, out=old, progress=stop_at(evaluations, stop), **how)
        assert contents(old) == before and fb.open_run(old).info["title"] == "Format 1"
    with pytest.raises(fb.InputError, match=r"forebay-search cannot be resumed.*delete that hidden folder"):
        fb.optimize(search(seed=6), out=old, resume=True)
    log = (old / ".forebay-search" / "log.bin").read_bytes()
    fb.optimize(study, out=old, resume=True, overwrite=True)  # the same command, with --resume
    assert fb.open_run(old).solutions.equals(fb.optimize(study).solutions)
    assert (old / "log.bin").read_bytes().startswith(log) and not hidden(old)


def test_a_finished_search_opens_while_it_is_made_longer(tmp_path):
    fb.optimize(search(), out=tmp_path)
    before, longer = contents(tmp_path), search(**{"optimizer.evaluations": 120})
    with pytest.raises(MemoryError):
        fb.optimize(longer, out=tmp_path, resume=True, progress=stop_at(90, MemoryError))
    assert contents(tmp_path) == before
    assert fb.optimize(longer, out=tmp_path, resume=True).solutions.equals(fb.optimize(longer).solutions)


def test_states_are_at_the_ends_of_their_steps_for_any_reader(tmp_path):
    """10 m3/s adds 0.864 hm3 a day to the first 50."""
    fb.simulate(fb.Study(lake("10 m3/s", days(3))), out=tmp_path)
    stored = [50.864e6, 51.728e6, 52.592e6]
    with xr.open_dataset(tmp_path / "series.nc") as series, xr.open_dataset(tmp_path / "details.nc") as details:
        assert series["lake.storage"].sel(time_end="2001-01-02") == pytest.approx(stored[0])
        assert details["lake.level"].sel(time_end="2001-01-04").item() == pytest.approx(152.592)
        assert series["lake.storage"].cell_methods == details["lake.level"].cell_methods == "time_end: point"
        assert series["river.flow"].cell_methods == "time: mean"
        assert series["river.flow"]["time"][0] == np.datetime64("2001-01-01")
    opened = fb.open_run(tmp_path).series["lake.storage"]
    assert opened.sel(time="2001-01-01") == pytest.approx(stored[0])
    assert fb.read(tmp_path / "series.nc", select=["lake.storage"])["lake.storage"].to_dict() == pytest.approx(
        opened.to_series().to_dict()
    )
    data = {"old": {"file": str(tmp_path / "series.nc")}}
    np.testing.assert_allclose(value_of("old.river.flow", days(3), data=data), 10)


INTERRUPTED_IMPORT = """
import signal, sys, time

class Dropped:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Finder:
    def find_spec(self, name, *_):
        if name == module and how == "dropped":
            Dropped()
            for _ in range(1000):
                time.sleep(0.01)
        elif name == module:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise ImportError("initialization failed") if how == "disguised" else error

module, how = sys.argv[1:]
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["plugins"]
from forebay.cli import main
main()
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [("forebay.errors", "plain"), ("typer", "plain"), ("numpy", "disguised"), ("typer", "dropped")],
)
def test_ctrl_c_during_an_import_is_quiet(module, how):
    result = subprocess.run([sys.executable, "-c", INTERRUPTED_IMPORT, module, how], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "")


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_during_a_replacing_search_says_how_to_go_on(old):
    arguments = command("optimize", OLD, "--set", "optimizer.evaluations=100000000", "--out", old, "--overwrite")
    with subprocess.Popen(
        arguments, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not (old / ".forebay-search" / "log.bin").exists():
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode == 130 and "The earlier run is as it was" in said and "Traceback" not in said
