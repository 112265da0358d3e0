import random

import pytest

import forebay as fb
import fuzz


@pytest.mark.parametrize("kind", fuzz.SEEDS)
def test_a_damaged_file_gives_a_result_or_a_message(kind, tmp_path):
    draw = random.Random(0)
    accepted = [fuzz.attempt(kind, tmp_path, draw) for _ in range(60 if kind == "study" else 300)]
    assert any(accepted) and not all(accepted)


@pytest.mark.parametrize("name", ["empty.bc", "empty.csv", "empty.tim", "empty.his"])
@pytest.mark.parametrize("content", [b"\0\0", b"\n\n", b" \n", b"\xff\xfe\0\0\0\0"])
def test_a_file_with_lines_and_no_cells(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fb.InputError, match=name):
        fb.read(tmp_path / name)
