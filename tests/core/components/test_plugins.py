"""A third party's package: installed, used from a study, run on a cluster; and broken ones."""

import os
import re
import shutil
import subprocess
import sys
import time
import types

import numpy as np
import pytest

import forebay as fb
from forebay import registry
from forebay.testing import check_component
from kit import DAY, EXAMPLES, ROOT, command, days, lake, refusal, series, spawn


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment of a process that has the example plugin."""
    folder = tmp_path_factory.mktemp("plugin")
    shutil.copytree(EXAMPLES / "plugin", folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", folder / "source"], check=True)
    return {"PYTHONPATH": str(folder / "site")}


def test_the_example_plugin_works_from_a_study_file(installed, tmp_path):
    result = spawn("optimize", EXAMPLES / "plugin", "--out", tmp_path, env=installed)
    assert result.returncode == 0 and "cannot be compiled" not in result.stderr
    run = fb.open_run(tmp_path)  # here the plugin is not installed
    start = np.r_[40e6, run.series["dam.storage"][:-1]]
    np.testing.assert_allclose(run.series["dam.supply.flow"], 6 * np.minimum(1, start / 1e6 / run.chosen["trigger"]))
    assert "shrinking_search" in spawn("plugins", env=installed).stdout
    assert '"squared_shortage"' in spawn("schema", env=installed).stdout


def test_the_example_plugin_passes_its_own_tests(installed, tmp_path):
    shutil.copytree(EXAMPLES / "plugin", tmp_path / "copy")
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tmp_path / "copy",
        env=os.environ | installed,
        capture_output=True,
        text=True,
    )
    assert "4 passed" in result.stdout, result.stdout


def test_a_cluster_gives_the_same_front_though_a_worker_is_killed(installed, tmp_path):
    hedged = "network.upper.rule={type: rationing, demand: 35 m3/s, trigger: buffer_top}"
    search = ["optimize", EXAMPLES / "two_dams", "--set", hedged, "--set", "optimizer.evaluations=4000"]
    assert spawn(*search, "--out", tmp_path / "local", env=installed).returncode == 0
    options = {
        "env": os.environ | installed,
        "cwd": tmp_path,
        "stderr": subprocess.DEVNULL,
        "stdout": subprocess.DEVNULL,
    }
    dask, contact, processes = [sys.executable, "-m"], tmp_path / "scheduler.json", []
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", contact]

    def until(condition):
        deadline = time.monotonic() + 120
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return found

    try:
        processes.append(subprocess.Popen([*dask, "distributed.cli.dask_scheduler", "--port", "0", *local], **options))
        address = until(lambda: contact.exists() and re.search(r"tcp://127\.0\.0\.1:\d+", contact.read_text()))[0]
        for _ in range(2):
            processes.append(
                subprocess.Popen(
                    [*dask, "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *local], **options
                )
            )
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        processes.append(
            run := subprocess.Popen(command(*search, "--out", tmp_path / "remote", "--scheduler", address), **options)
        )
        log = tmp_path / "remote" / "log.bin"
        until(lambda: log.exists() and log.stat().st_size > 30_000)
        processes[1].kill()
        assert log.stat().st_size < (tmp_path / "local" / "log.bin").stat().st_size
        assert run.wait(timeout=200) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (tmp_path / "remote" / "solutions.csv").read_bytes() == (tmp_path / "local" / "solutions.csv").read_bytes()


def package(folder, name, source):
    (folder / f"{name}.py").write_text(source)
    (folder / f"{name}-1.dist-info").mkdir()
    (folder / f"{name}-1.dist-info" / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (folder / f"{name}-1.dist-info" / "entry_points.txt").write_text(f"[forebay]\n{name} = {name}\n")
    return {"PYTHONPATH": folder}


def test_broken_plugins_are_named_and_stop_only_the_studies_that_need_them(tmp_path):
    package(tmp_path, "rusty", "import not_there")
    env = package(
        tmp_path, "leaky", "import forebay\n@forebay.hookimpl\ndef forebay_components():\n    return {'x': 1}\n"
    )
    result = spawn("check", EXAMPLES / "chow", env=env)
    assert result.returncode == 0 and "'rusty' is broken" in result.stderr and "'leaky' is broken" in result.stderr
    result = spawn("check", EXAMPLES / "plugin", env=env)
    assert result.returncode == 2 and "may belong to the broken plugin" in result.stderr


class Half(fb.Rule):
    """Release half of the storage in each step."""

    @staticmethod
    def step(storage: float, dt: float) -> float:
        return storage / 2 / dt


def test_components_are_registered_from_python():
    class Module:
        @fb.hookimpl
        def forebay_components(self):
            return {"half": Half}

    study = lake(rule={"type": "half"}, outlets={"out": {"type": "gate"}})
    for plugins in ({"half": Half}, [Module()]):
        assert series(study, plugins=plugins)["lake.storage"] == pytest.approx(25e6)


def test_two_components_with_one_name_are_an_error():
    study = lake(rule={"type": "schedule", "flow": 0})
    assert "Both 'forebay_plugins' and 'Python' offer a component named 'schedule'" in refusal(
        study, plugins={"schedule": Half}
    )


def test_the_names_of_the_first_release_are_public():
    listed = re.findall(r"^type (\w+):", (ROOT / "tests" / "public.txt").read_text(encoding="utf-8"), re.M)
    assert len(registry.FIRST_RELEASE) == 72 and set(listed) >= registry.FIRST_RELEASE


@pytest.mark.parametrize("provider", ["aardvark", "zebra", "Python"])
def test_a_plugin_wins_over_a_type_that_was_built_in_later(provider, monkeypatch):
    monkeypatch.setattr(registry, "FIRST_RELEASE", registry.FIRST_RELEASE - {"schedule"})
    plugins = {"schedule": Half}
    if provider != "Python":

        class Module:
            @fb.hookimpl
            def forebay_components(self):
                return {"schedule": Half}

        entry = types.SimpleNamespace(name=provider, load=Module, dist=types.SimpleNamespace(name=provider))
        entries, plugins = sorted([*registry.installed(), entry], key=lambda entry: entry.name), {}
        monkeypatch.setattr(registry, "installed", lambda: entries)
        with pytest.raises(fb.InputError, match=f"Both '{provider}' and 'Python'"):
            registry.Registry({"schedule": Bare}).component("schedule", fb.Rule)
    found = registry.Registry(plugins)
    assert found.component("schedule", fb.Rule) is Half and found.providers["schedule"] == provider
    assert len(found.notes) == 1 and f"'schedule' is the one from '{provider}'" in found.notes[0]


def test_a_failure_shows_the_exception():
    class Fussy(fb.Rule):
        @staticmethod
        def step(month: float) -> float:
            if month == 2:
                raise ValueError("the gate table has no February")
            return 0.0

    study = lake(time=days(40), rule={"type": "fussy"}, outlets={"out": {"type": "gate"}})
    with pytest.raises(fb.InputError, match=r"lake.rule raised ValueError \(the gate .* February\) on 2001-02-01"):
        series(study, plugins={"fussy": Fussy})


def test_short_forms_of_an_outlet_and_a_source():
    class Seepage(fb.Outlet):
        controlled = False
        rate: fb.DepthRate

        @staticmethod
        def step(area: float, rate: float) -> float:
            return area * rate

    class Spring(fb.Hydrology):
        size: fb.Flow

        @staticmethod
        def step(size: float, month: float) -> float:
            return size * month

    study = lake(time=days(1, start="2001-03-01"), outlets={"bed": {"type": "seepage", "rate": "1 m/day"}})
    study["network"]["river"] = {"type": "spring", "size": "1 hm3/day", "to": "lake"}
    found = series(study, plugins={"seepage": Seepage, "spring": Spring})
    assert [found["lake.bed.flow"][0] * DAY, found["lake.storage"][0]] == pytest.approx([1e6, 52e6])


def test_a_step_with_an_unknown_argument_is_explained():
    class Typo(fb.Rule):
        @staticmethod
        def step(storag: float) -> float:
            return storag

    assert "Did you mean 'storage'" in refusal(lake(rule={"type": "typo"}), plugins={"typo": Typo})


class Leak(fb.Node):
    """Loses water without saying so."""

    def build(self, b):
        b.send(None, b.inflow * 0.5)


class Bare(fb.Rule):
    """Has a field with no unit."""

    flow: float = 1.0

    @staticmethod
    def step(flow: float) -> float:
        return flow


class Sociable(fb.Objective):
    """Looks at the other candidates."""

    of: fb.Flow = "river.flow"

    def score(self, of):
        return of.mean(axis=1) - of.mean()


class Wrapping(fb.Rule):
    """Relies on Python's unbounded integers."""

    @staticmethod
    def step(storage: float) -> float:
        return 1.0 if int(storage + 2) ** 40 > 10**18 and int(storage + 2) ** 41 // int(storage + 2) ** 40 > 1 else 0.0


class Halving(fb.Rule):
    """In a corner of the ranges, takes a negative power of a whole number, which Numba rounds to 0."""

    wetness: fb.Number = "wetness"
    demand: fb.Flow = "demand"

    @staticmethod
    def step(wetness: float, demand: float, month: float) -> float:
        return 2 ** -int(month) if wetness == 3 and demand == 60 else 0.0


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (Leak, "water balance"),
        (Bare, "declares no unit"),
        (Sociable, "other candidates"),
        (Halving, "differs between"),
        (Wrapping, "differs between|NaN"),
    ],
)
def test_the_contract_suite_catches_each_kind_of_fault(component, words):
    with pytest.raises(AssertionError, match=words):
        check_component("tested", {}, plugins={"tested": component})


def test_every_run_checks_its_balance():
    study = lake("1 m3/s")
    study["network"]["lake"] = {"type": "leak"}
    with pytest.raises(fb.InputError, match="water balance of 'lake' does not close"):
        fb.simulate(fb.Study(study, plugins={"leak": Leak}))
