import random

import pytest

import fuzz


@pytest.mark.parametrize("kind", fuzz.SEEDS)
def test_a_damaged_file_gives_a_result_or_a_message(kind, tmp_path):
    draw = random.Random(0)
    accepted = [fuzz.attempt(kind, tmp_path, draw) for _ in range(60 if kind == "study" else 300)]
    assert any(accepted) and not all(accepted)
