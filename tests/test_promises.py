"""What a release offered, every later one offers. `python tests/test_promises.py` prints today's public.txt."""

import ast
import inspect
import shutil

import numpy as np
import pandas as pd
import typer

import forebay as fb
from forebay import testing
from forebay.cli.commands import app
from forebay.registry import Registry
from kit import ROOT

OLD = ROOT / "tests" / "format_1"


def arguments(name, item):
    yield name
    if inspect.isfunction(item):
        yield from (f"{name}({argument})" for argument in inspect.signature(item).parameters if argument != "self")


def public():
    for name in fb.__all__:
        yield from arguments(name, item := getattr(fb, name))
        if inspect.isclass(item):
            for member in dict.fromkeys([*vars(item), *vars(item).get("__annotations__", ())]):
                if not member.startswith(("_", "model_")) or (member, name) == ("__init__", "Study"):
                    yield from arguments(f"{name}.{member}", getattr(item, member, None))
    for name in ("check_component", "check_study"):
        yield from arguments(f"testing.{name}", getattr(testing, name))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"forebay {name}"
        yield from (f"forebay {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for name, component in Registry().components.items():
        yield f"type {name}: {' '.join(field.alias or key for key, field in component.model_fields.items())}"


def test_the_public_interface_is_the_one_listed():
    """A line may be added, or gain a key. None may go."""
    assert sorted(public()) == (ROOT / "tests" / "public.txt").read_text(encoding="utf-8").splitlines()


def test_the_stub_has_every_public_name():
    stub = ast.parse((ROOT / "core" / "forebay" / "__init__.pyi").read_text(encoding="utf-8"))
    assert sorted(n.name for node in stub.body if isinstance(node, ast.ImportFrom) for n in node.names) == fb.__all__


def test_a_format_1_study_gives_its_closed_form():
    """Ten days of 10 m3/s in and 4 out, through 50 m of head or more: the level rises 0.5184 m a day."""
    run = fb.simulate(OLD)
    heads = 50 + 0.5184 * np.arange(10)
    np.testing.assert_allclose(run.objectives["energy"], (9806 * 0.9 * 4 * heads).sum() * 24 / 1e6)
    np.testing.assert_allclose(run.objectives["left"], 55.184)


def test_a_format_1_run_folder_opens_whole(cli):
    shutil.copytree(OLD / "run", "run")
    run, table = fb.open_run("run"), pd.read_csv(OLD / "run" / "solutions.csv", index_col=0)
    pd.testing.assert_frame_equal(run.solutions, table, check_index_type=False)
    np.testing.assert_allclose(run.series["lake.plant.flow"], run.chosen["release"])
    assert len(run.convergence) and run.study["title"] == "Format 1" and "front" in run.figures()
    assert cli("report", "run").status == cli("export", "run", "--to", "excel", "run.xlsx").status == 0
    np.testing.assert_allclose(fb.simulate(OLD, "run").solutions["energy"], table["energy"])


if __name__ == "__main__":
    print(*sorted(public()), sep="\n")
