"""External programs. The stand-in gives c = decay · q, and misbehaves on request."""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import forebay as fb
from forebay.study import text
from kit import days, notes, refusal, steps

MODEL = """
import csv, os, subprocess, sys, time
decay, ledger, fault = float(open("settings.txt").read().split("=")[1]), sys.argv[1], sys.argv[2]
with open(ledger, "a") as file:
    print(os.getpid(), decay, file=file)
print("step one")
fault = fault if decay > 0.5 else ""
if fault == "exit":
    sys.exit("the solver diverged")
if fault == "hang":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"], start_new_session=True)
    with open(ledger + ".children", "a") as file:
        print(os.getpid(), child.pid, file=file)
    time.sleep(60)
rows = list(csv.reader(open("flows.csv")))
assert rows[0] == ["time", "q"], rows[0]
if fault != "missing":
    with open("out.csv", "w") as file:
        print("time,c", file=file)
        for i, (day, q) in enumerate(rows[1 : -1 if fault == "short" else None]):
            print(day, "nan" if fault == "gap" and i == 1 else decay * float(q), sep=",", file=file)
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "model").mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "settings.txt").write_text("decay = ${decay}\n")
    (folder / "out.csv").write_text("time,c\n2001-01-01,0\n2001-01-02,0\n2001-01-03,0\n")  # left over

    def make(fault="", external=None, **sections):
        lake_model = {
            "type": "command",
            "command": [sys.executable, "-S", "model.py", str(tmp_path / "ledger"), fault],
            "folder": str(folder),
            "templates": ["settings.txt"],
            "writes": {"flows.csv": {"type": "csv", "columns": {"q": "river.flow"}}},
            "reads": {"out": {"file": "out.csv", "units": {"c": "mg/L"}}},
        }
        return {
            "format": 1,
            "time": days(3),
            "variables": {"decay": {"min": "0 /day", "max": "1 /day", "value": "0.25 /day"}},
            "network": {"river": {"type": "inflow", "flow": steps([2000, 4000, 12000], "L/s")}},
            "external": {"lake_model": lake_model | (external or {})},
            "objectives": {"clean": {"type": "mean", "of": "lake_model.out.c", "unit": "ug/L", "goal": "minimize"}},
            "optimizer": {"type": "pymoo", "population": 6, "evaluations": 12},
            **sections,
        }

    return make


def runs_made(tmp_path):
    return (tmp_path / "ledger").read_text().splitlines() if (tmp_path / "ledger").exists() else []


def simulate(study, *decays, **options):
    solutions = pd.DataFrame({"decay": decays}) if decays else None
    return fb.simulate(fb.Study(study), solutions, allow_commands=True, **options)


def saved(study, tmp_path):
    (tmp_path / "study.yaml").write_text(text.dump(study))
    return tmp_path / "study.yaml"


def are_gone(pids):
    alive = psutil.wait_procs([psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)], 3)[1]
    return all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


def test_outputs_are_scored_saved_and_drawn(study, tmp_path, scratch):
    before = {path: path.read_bytes() for path in (tmp_path / "model").iterdir()}
    run = simulate(study(), out=tmp_path / "run")
    assert run.objectives["clean"] == pytest.approx(1500)
    assert list(fb.open_run(tmp_path / "run").series["lake_model.out.c"]) == [0.5, 1, 3]
    assert "lake_model.out.c" in run.figures()
    assert "Nothing uses" not in notes(run)
    assert len(runs_made(tmp_path)) == 1
    assert {path: path.read_bytes() for path in (tmp_path / "model").iterdir()} == before
    assert not list(scratch.iterdir())


def test_outputs_go_through_combinations_and_formulas(study):
    c = "lake_model.out.c"
    figures = {
        "load": {"type": "total", "of": {"product": [c, "river.flow"]}, "unit": "kg"},
        "rise": {"type": "maximum", "of": {"difference": [c, {"type": "previous", "of": c}]}},
        "share": {"type": "mean", "of": {"ratio": [c, "2000 ug/L"]}, "unit": "%"},
        "smooth": {"type": "maximum", "of": {"type": "moving_mean", "of": c, "steps": 2}},
    }
    expected = {"load": (1 + 4 + 36) * 86.4, "rise": 2, "share": 75, "smooth": 2}
    assert simulate(study(objectives=figures)).objectives == pytest.approx(expected)


def test_inputs_in_another_unit_and_a_second_program(study):
    whole = study(external={"writes": {"flows.csv": {"type": "csv", "columns": {"q": "river"}, "units": {"q": "L/s"}}}})
    second = {"writes": {"flows.csv": {"type": "csv", "columns": {"q": "lake_model.out.c"}}}}
    whole["external"]["estuary"] = whole["external"]["lake_model"] | second
    whole["objectives"] = {"far": {"type": "mean", "of": "estuary.out.c"}}
    assert simulate(whole).objectives["far"] == pytest.approx(6000 / 16)


def test_each_member_has_its_own_run(study):
    members = [{}, {"network": {"river": {"flow": "40 m3/s"}}}]
    assert simulate(study(ensemble={"members": members})).objectives["clean"] == pytest.approx((1500 + 10000) / 2)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("exit", "the solver diverged"),
        ("hang", "`timeout` of 2 s"),
        ("missing", "wrote no out.csv"),
        ("short", "too short"),
        ("gap", "line 3"),
    ],
)
def test_a_failure_costs_only_its_candidate(study, tmp_path, scratch, fault, said):
    run = simulate(study(fault, {"timeout": "2 s"}), 0.6, 0.1, 0.7, workers=3)
    assert run.solutions["clean"].fillna(-1).tolist() == pytest.approx([-1, 600, -1])
    [kept] = scratch.iterdir()
    assert said in notes(run, "warning")
    assert str(kept) in notes(run, "warning")
    assert (kept / "flows.csv").exists()
    if fault == "hang":
        assert are_gone(map(int, (tmp_path / "ledger.children").read_text().split()))
    else:
        assert "step one" in notes(run, "warning")


def test_a_search_stops_if_the_first_runs_all_fail(study, tmp_path):
    hopeless = study("exit", variables={"decay": {"min": 0.6, "max": 1}}, optimizer={"type": "pymoo"})
    with pytest.raises(fb.InputError, match=r"(?s)first 8 runs all failed.*solver diverged"):
        fb.optimize(fb.Study(hopeless), allow_commands=True, workers=2)
    assert len(runs_made(tmp_path)) <= 12


def test_no_run_is_repeated_or_spent_unasked(study, tmp_path):
    options = {"allow_commands": True, "out": tmp_path / "run"}
    first = fb.optimize(fb.Study(study("exit")), **options)
    assert first.info["failed"]
    assert len(runs_made(tmp_path)) == 12
    again = fb.optimize(fb.Study(study("exit")), resume=True, **options)
    assert again.series.equals(first.series)
    fb.optimize(fb.Study(study("exit"), overrides={"optimizer.evaluations": 18}), resume=True, **options)
    decays = [line.split()[1] for line in runs_made(tmp_path)]
    assert 12 < len(decays) == len(set(decays)) <= 18
    (tmp_path / "model" / "model.py").write_text(MODEL + "#")
    with pytest.raises(fb.InputError, match="have changed: folder"):
        fb.optimize(fb.Study(study("exit"), overrides={"optimizer.evaluations": 18}), resume=True, **options)


def test_a_new_search_takes_no_outputs_from_the_one_it_replaces(study, tmp_path):
    options = {"allow_commands": True, "out": tmp_path / "run", "overwrite": True}
    first = fb.optimize(fb.Study(study()), **options)
    second = fb.optimize(fb.Study(study(), overrides={"network.river.flow": "12 m3/s"}), **options)
    assert second.objectives["clean"] == pytest.approx(2 * first.objectives["clean"])


@pytest.mark.skipif(os.name == "nt", reason="it sends SIGINT")
@pytest.mark.parametrize("on_cluster", [False, True])
def test_ctrl_c_ends_the_programs_and_their_children(study, tmp_path, scratch, on_cluster, request):
    path = saved(study("hang"), tmp_path)
    arguments = [sys.executable, "-m", "forebay", "optimize", path, "--allow-commands", "--out", tmp_path / "run"]
    if on_cluster:
        arguments += ["--scheduler", request.getfixturevalue("scheduler")]
    forebay = psutil.Popen(arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    children, deadline = tmp_path / "ledger.children", time.monotonic() + 100
    while not (children.exists() and children.read_text()) and time.monotonic() < deadline:
        time.sleep(0.05)
    time.sleep(0.5)
    forebay.send_signal(signal.SIGINT)
    assert forebay.wait(20) == 130
    assert are_gone(map(int, children.read_text().split()))
    assert not list(scratch.glob("forebay-*"))


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        yield cluster.scheduler_address


def test_runs_on_a_cluster(study, scheduler):
    run = simulate(study("exit"), 0.1, 0.9, 0.2, scheduler=scheduler)
    assert run.solutions["clean"].fillna(-1).tolist() == pytest.approx([600, -1, 1200])


def test_nothing_runs_unless_allowed(study, tmp_path, cli):
    path = saved(study(), tmp_path)
    for verb in ("simulate", "optimize"):
        result = cli(verb, path, "--out", tmp_path / "run")
        assert (result.status, "model.py" in result.err, "--allow-commands" in result.err) == (2, True, True)
    assert "model.py" in cli("check", path, "--allow-commands").out
    assert not runs_made(tmp_path)
    assert not (tmp_path / "run").exists()
    assert " left" in cli("optimize", path, "--out", tmp_path / "run", "--allow-commands").err
    made = runs_made(tmp_path)
    assert cli("report", tmp_path / "run").status == 0
    assert runs_made(tmp_path) == made


@pytest.mark.parametrize("path", ["../x.csv", "/x.csv", "C:x.csv", "a\\..\\..\\x.csv", "."])
def test_no_path_leads_out_of_the_copy(study, path):
    for change in ({"writes": {path: {"type": "csv"}}}, {"templates": [path]}, {"reads": {"out": path}}):
        assert "not inside the copy" in refusal(study(external=change))


def test_a_link_in_the_folder_is_copied_and_not_written_through(study, tmp_path):
    (tmp_path / "precious.csv").write_text("mine")
    (tmp_path / "model" / "flows.csv").symlink_to(tmp_path / "precious.csv")
    assert simulate(study()).objectives["clean"] == pytest.approx(1500)
    assert (tmp_path / "precious.csv").read_text() == "mine"


def test_what_check_can_see(study, tmp_path):
    assert "There is no shell" in refusal(study(external={"command": "python model.py"}))
    assert "could pass for an output" in refusal(study(external={"reads": {"out": "*.csv"}}))
    assert "give that under `units`" in refusal(study(external={"reads": {"out": "out.csv"}}))
    assert "Unknown key 'unist'" in refusal(study(external={"reads": {"out": {"file": "out.csv", "unist": {}}}}))
    assert "Use `type: surrogate`" in refusal(study(optimizer={"type": "linear"}))
    assert "after the water balance" in refusal(
        study(network={"river": {"type": "inflow", "flow": "lake_model.out.c"}})
    )
    (tmp_path / "model" / "settings.txt").write_text("a = $${HOME}\nb = ${decai}\n")
    assert "settings.txt, line 2: ${decai} is no variable. Did you mean 'decay'?" in refusal(study())


@pytest.mark.parametrize("kind", ["weap", "delft3d", "excel", "pi_xml"])
def test_any_adapter_writes_inputs(study, tmp_path, kind):
    class Peek(fb.External):
        """Counts the files that it was given."""

        def run(self, job):
            seen.extend(path.stat().st_size for path in Path(job.folder).rglob("*.*") if path.is_file())
            return ""

    seen, writes = [], {"in/flows.dat": {"type": kind, "columns": ["river.flow"]}}
    whole = study(objectives=None) | {"external": {"peek": {"type": "peek", "writes": writes}}}
    fb.simulate(fb.Study(whole, plugins={"peek": Peek}), allow_commands=True)
    assert seen
    assert all(seen)
