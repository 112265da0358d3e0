"""Interrupted runs, and run folders under stress."""

import errno
import os
import subprocess
import time
from pathlib import Path

import pytest

import forebay as fb
from forebay.runs.replacing import claimed
from kit import EXAMPLES, command, spawn

SMALL = {"time.end": "2003-12-31", "optimizer.population": 20, "optimizer.evaluations": 400}
FLAGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]


def two_dams(**overrides):
    return fb.Study(
        EXAMPLES / "two_dams", overrides=SMALL | {key.replace("__", "."): value for key, value in overrides.items()}
    )


def interrupt_at(evaluations):
    def progress(now):
        if now.evaluations >= evaluations:
            raise KeyboardInterrupt

    return progress


def solutions(folder):
    return (folder / "solutions.csv").read_bytes()


@pytest.mark.parametrize(
    "optimizer",
    [
        {"algorithm": "nsga2"},
        {"algorithm": "rvea"},
        {"algorithm": "portfolio", "repeats": 2},
        {"type": "platypus", "algorithm": "eps_nsga2"},
    ],
    ids=str,
)
def test_resuming_after_ctrl_c_or_a_torn_log(optimizer, tmp_path):
    study = two_dams(optimizer={"type": "pymoo", "population": 20, "evaluations": 400} | optimizer)
    fb.optimize(study, out=tmp_path / "whole")
    broken = tmp_path / "broken"
    with pytest.raises(KeyboardInterrupt):
        fb.optimize(study, out=broken, progress=interrupt_at(150))
    assert fb.open_run(broken).info["status"] == "interrupted"
    os.truncate(broken / "log.bin", (broken / "log.bin").stat().st_size - 37)
    with pytest.raises(KeyboardInterrupt):
        fb.optimize(study, out=broken, resume=True, progress=interrupt_at(300))
    fb.optimize(study, out=broken, resume=True)
    assert solutions(broken) == solutions(tmp_path / "whole")


@pytest.mark.parametrize("library", ["pymoo", "platypus"])
def test_resuming_after_kills(library, tmp_path):
    search = f"optimizer={{type: {library}, population: 50, evaluations: 3000}}"
    arguments = ["optimize", EXAMPLES / "two_dams", "--set", search, "--out"]
    assert spawn(*arguments, tmp_path / "whole").returncode == 0
    broken = tmp_path / "broken"
    for file, size in (("run.json", 0), ("log.bin", 30_000), ("solutions.csv", 0)):  # at the start, midway, and writing
        with subprocess.Popen(
            command(*arguments, broken, "--resume"), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while process.poll() is None and not ((broken / file).exists() and (broken / file).stat().st_size > size):
                time.sleep(0.002)
            process.kill()
    assert spawn(*arguments, broken, "--resume").returncode == 0
    assert solutions(broken) == solutions(tmp_path / "whole")
    assert not list(broken.glob(".*draft*"))


@pytest.mark.parametrize("library", ["pymoo", "platypus"])
def test_a_larger_budget_ends_as_if_it_had_been_there_from_the_start(library, tmp_path):
    for budget in (333, 341, 900, 900):  # the first two end within one generation
        study = two_dams(optimizer__type=library, optimizer__evaluations=budget)
        resumed = fb.optimize(study, out=tmp_path, resume=True)
    assert resumed.solutions.equals(fb.optimize(study).solutions)


@pytest.mark.parametrize("setting", [{"optimizer__algorithm": "rvea"}, {"optimizer__repeats": 2}])
def test_a_larger_budget_that_would_change_the_search_is_a_further_stage(setting, tmp_path):
    first = fb.optimize(two_dams(**setting), out=tmp_path)
    larger = two_dams(**setting, optimizer__evaluations=900)
    second = fb.optimize(larger, out=tmp_path, resume=True)
    assert second.info["evaluations"] == 900 * setting.get("optimizer__repeats", 1)
    assert second.convergence["hypervolume"].iloc[-1] >= first.convergence["hypervolume"].iloc[-1]
    assert fb.optimize(larger, out=tmp_path, resume=True).solutions.equals(second.solutions)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"network__upper__initial": "61 hm3"}, "changed: network"),
        ({"seed": 2}, "changed: seed"),
        ({"optimizer__evaluations": 100}, "budget of 400"),
    ],
)
def test_changed_inputs_are_refused_and_the_run_is_left_alone(change, words, tmp_path):
    fb.optimize(two_dams(), out=tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    with pytest.raises(fb.InputError, match=words):
        fb.optimize(two_dams(**change), out=tmp_path, resume=True)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before


def test_a_changed_data_file_is_refused(tmp_path):
    gauges = tmp_path / "gauges.csv"
    for flow, outcome in ((30, None), (31, "changed: file gauges.csv")):
        gauges.write_text(f"year,Alto [m3/s]\n2002,{flow}\n2003,20\n")
        study = two_dams(data__gauges={"file": str(gauges)})
        if outcome is None:
            fb.optimize(study, out=tmp_path / "run")
    with pytest.raises(fb.InputError, match=outcome):
        fb.optimize(study, out=tmp_path / "run", resume=True)


def test_an_earlier_run_is_never_overwritten_unasked(cli):
    study = EXAMPLES / "two_dams"
    assert [cli("optimize", study, *FLAGS).status for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in Path("runs").iterdir()) == ["two_dams-1", "two_dams-2"]
    assert "two_dams-2" in cli("optimize", study, *FLAGS, "--resume").out
    refused = cli("simulate", study, "--out", "runs/two_dams-1")
    assert refused.status == 2 and "--overwrite" in refused.err
    assert cli("simulate", study, "--out", "runs/two_dams-1", "--overwrite").status == 0
    assert not Path("runs/two_dams-1/log.bin").exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with claimed(tmp_path):
        result = spawn("simulate", EXAMPLES / "chow", "--out", tmp_path, "--overwrite")
    assert result.returncode == 2 and "Another run is writing" in result.stderr


@pytest.mark.parametrize("full_at", ["log.bin", ".nc"])
def test_a_full_disk_loses_nothing(full_at, tmp_path, monkeypatch):
    fb.optimize(two_dams(), out=tmp_path / "whole")
    real = Path.open

    def open_(path, mode="r", *more, **options):
        if path.name.endswith(full_at) and mode[0] in "aw" and (tmp_path / "run" / "log.bin").exists():
            with real(path, mode) as file:
                file.write(b"half a record")
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode, *more, **options)

    with monkeypatch.context() as patch, pytest.raises(fb.InputError, match=r"No space left.*Free some space"):
        patch.setattr(Path, "open", open_)
        fb.optimize(two_dams(), out=tmp_path / "run")
    assert not (tmp_path / "run" / "series.nc").exists()
    fb.optimize(two_dams(), out=tmp_path / "run", resume=True)
    assert solutions(tmp_path / "run") == solutions(tmp_path / "whole")


def test_awkward_paths_and_a_console_that_is_not_utf8(cli, tmp_path):
    folder = tmp_path / "Año [1] de Nechí"
    assert cli("example", "guija", folder).status == 0
    result = spawn("simulate", folder, "--out", folder / "récit 1", env={"PYTHONIOENCODING": "ascii", "PYTHONUTF8": 0})
    assert result.returncode == 0 and "Lake G?ija" in result.stdout
    assert cli("export", folder / "récit 1", "--to", "excel", folder / "día 1.xlsx").status == 0


@pytest.mark.parametrize("name", ["run.json", "solutions.csv", "series.nc", "details.nc", "resolved.yaml"])
def test_a_damaged_run_folder_gives_a_message(cli, name):
    cli("simulate", EXAMPLES / "chow", "--out", "run")
    Path("run", name).write_text("!!python/object/apply:os.getcwd []")
    result = cli("report", "run")
    assert result.status == 2 and "Traceback" not in result.err
