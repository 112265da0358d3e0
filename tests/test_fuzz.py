import json
import random
import re
import shutil

import pytest

import forebay as fb
import fuzz
from kit import lake, refusal


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("kind", [*fuzz.SEEDS, *fuzz.OTHERS])
def test_a_damaged_file_gives_a_result_or_a_message(kind, tmp_path):
    draw = random.Random(0)
    accepted = [fuzz.attempt(kind, tmp_path, draw) for _ in range({"study": 40, "keys": 25, "run": 15}.get(kind, 300))]
    assert any(accepted) and not all(accepted)


@pytest.mark.parametrize("name", ["empty.bc", "empty.csv", "empty.tim", "empty.his"])
@pytest.mark.parametrize("content", [b"\0\0", b"\n\n", b" \n", b"\xff\xfe\0\0\0\0"])
def test_a_file_with_lines_and_no_cells(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fb.InputError, match=name):
        fb.read(tmp_path / name)


def test_a_component_is_named_by_text(tmp_path):
    (path := tmp_path / "rules.py").write_bytes(fuzz.PLUGIN.replace(b'"cut"', b"7"))
    assert "rules.py: 7 cannot name a component" in refusal(lake(), plugins=[path])


@pytest.mark.parametrize(
    ("pattern", "edit"),
    [(r"True\n", "True,1,2\n"), (r"True\n", "yes\n"), (r"\d+\.\d{6,}", "many"), (r"\n.*", ""), (r"\n\d+", "\n")],
)
def test_an_edited_members_table_is_refused(pattern, edit, tmp_path):
    path = shutil.copytree(fuzz.VALLEY / "futures", tmp_path / "run") / "members.csv"
    path.write_text(re.sub(pattern, edit, path.read_text(), count=1))
    with pytest.raises(fb.InputError, match=r"was edited.*members\.csv"):
        fb.open_run(path.parent)


def test_an_edit_that_shows_only_in_a_chart_is_named(tmp_path):
    path = shutil.copytree(fuzz.VALLEY / "futures", tmp_path / "run") / "run.json"
    info = json.loads(path.read_bytes())
    info["baseline"]["figures"] = {}
    path.write_text(json.dumps(info))
    run = fb.open_run(path.parent)
    for draw in (run.figures, lambda: run.report(tmp_path / "report.html")):
        with pytest.raises(fb.InputError, match="was edited"):
            draw()
