"""Components from a file that is not installed."""

import json
import sys
from pathlib import Path

import pytest
import yaml

import forebay as fb
from kit import lake, refusal, series

RULE = """\
from __future__ import annotations

import forebay as fb

SHARE = 0.5


class RBFShare(fb.Rule):
    "A share of a flow."

    of: fb.Flow
    "The flow to share."

    @staticmethod
    def step(of: float) -> float:
        return SHARE * of
"""
HOOK = "\n\n@fb.hookimpl\ndef forebay_components():\n    return {'other': RBFShare}\n"


def study(kind="rbf_share"):
    return lake(rule={"type": kind, "of": "8 m3/s"}, outlets={"gate": {"type": "gate"}})


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)
    return path


def test_an_edit_is_seen_and_names_do_no_harm(tmp_path):
    first = write(tmp_path / "a" / "json.py", RULE)
    second = write(tmp_path / "b" / "json.py", RULE.replace("0.5", "0.25") + HOOK)
    assert series(study(), plugins=[str(first), second, first])["lake.gate.flow"] == 4
    assert series(study("other"), plugins=[first, second])["lake.gate.flow"] == 2
    write(first, RULE.replace("0.5", "0.25"))
    assert series(study(), plugins=first)["lake.gate.flow"] == 2
    assert sys.modules["json"] is json


def test_the_commands_take_it(cli):
    flag = ("--plugin", write("mine.py", RULE))
    write("study.yaml", yaml.safe_dump({"format": 1, **study()}))
    assert cli("check", "study.yaml").status == 2
    assert cli("check", "study.yaml", *flag).status == cli("simulate", "study.yaml", "--out", "run", *flag).status == 0
    assert "The flow to share." in cli("plugins", "rbf_share", *flag).out
    assert "rbf_share" in cli("schema", *flag).out
    assert cli("export", "run", "a.csv", *flag).status == cli("read", "a.csv", *flag).status == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RULE.replace("SHARE = 0.5", "SHARE = = 0.5"), "mine.py:5: SyntaxError"),
        (RULE.replace("SHARE = 0.5", "import no_such_package"), "mine.py:5: ModuleNotFoundError"),
        (RULE.replace("SHARE = 0.5", "raise SystemExit(1)"), "mine.py:5: SystemExit"),
        (RULE.replace("fb.Flow", "Flwo"), "mine.py:8: "),
        (RULE + HOOK.replace("RBFShare", "Missing"), "mine.py:21: NameError"),
        (RULE + HOOK.replace("RBFShare", "1"), "mine.py: 'other' is not a component"),
        (RULE + "\n    def release(self, b, pool):\n        return 1 / 0\n", "mine.py:19: ZeroDivisionError"),
        ("x = 1\n", "mine.py has no component"),
    ],
)
def test_a_fault_names_its_line(cli, text, words):
    write("study.yaml", yaml.safe_dump({"format": 1, **study()}))
    result = cli("check", "study.yaml", "--plugin", write("mine.py", text))
    assert result.status == 2 and words in result.err and "Traceback" not in result.err


def test_a_missing_file_is_named():
    with pytest.raises(fb.InputError, match=r"absent\.py: No such file"):
        fb.Study(study(), plugins=["absent.py"])


def test_a_forgotten_plugin_file_is_suggested():
    assert "--plugin FILE.py" in refusal(lake(rule={"type": "my_own_way"}))
