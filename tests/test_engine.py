import logging
import math
import subprocess
import sys
import types

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from forebay.engine import lift
from forebay.engine.closure import fingerprint
from forebay.engine.graph import LANES, Constant, Decisions, Forcing, State, apply, apply_block
from forebay.engine.lookup import lookup
from forebay.engine.program import Program
from kit import EXAMPLES

CANDIDATES = np.arange(LANES, dtype=float)[:, None]


def raises_at_seven(x: float, t: float) -> float:
    if x == 7 and t == 2:
        raise ValueError("seven")
    return 2 * x


def nan_at_seven(x: float, t: float) -> float:
    return 2 * x + 0 * math.sqrt(abs(x - 7) + abs(t - 2) - 0.5)


def block_raises_at_seven(x, t, y):
    for lane in range(len(x)):
        y[lane] = raises_at_seven(x[lane], t[lane])


@pytest.mark.parametrize("interpreted", [False, True])
@pytest.mark.parametrize("step", [raises_at_seven, nan_at_seven, block_raises_at_seven])
def test_a_failure_marks_its_own_lane_and_no_other(step, interpreted):
    call = apply_block if step is block_raises_at_seven else apply
    result = call(step, Decisions(1)[0], Forcing(np.arange(4.0)), owner="rule")
    block = Program([result.at_most(1000)], [], 4, interpreted=interpreted).run(CANDIDATES)
    assert block.failures == {7: ("rule", 2)}
    others = np.arange(LANES) != 7
    assert (block.series[0, others] == 2 * CANDIDATES[others]).all()


def test_reading_past_a_table_fails_the_lane():
    def item(i: float, table: np.ndarray) -> float:
        return table[int(i)]

    block = Program([apply(item, Decisions(1)[0], np.array([5.0, 6.0]))], [], 1).run(CANDIDATES[:3])
    assert list(block.failures) == [2]
    assert block.series[0, :2, 0].tolist() == [5, 6]


def test_a_step_that_cannot_compile_runs_in_python_with_one_warning(caplog):
    import fractions

    def halve(x: float) -> float:
        return float(fractions.Fraction(x) / 2)

    with caplog.at_level(logging.WARNING, "forebay"):
        blocks = [Program([apply(halve, Decisions(1)[0])], [], 1).run(CANDIDATES[:3]) for _ in range(2)]
    assert blocks[1].series.ravel().tolist() == [0, 0.5, 1]
    assert len(caplog.records) == 1
    assert "halve cannot be compiled" in caplog.text and "Fraction" in caplog.text


def test_the_cache_key_follows_helpers_constants_and_modules():
    def made(helper, constant):
        module = types.ModuleType("own_helpers")
        exec(f"def bend(x): return {helper}", vars(module))
        scope = {"helpers": module, "FACTOR": constant}
        exec("def step(x): return FACTOR * helpers.bend(x)", scope)
        return scope["step"]

    versions = [made("x + 1", 2), made("x + 2", 2), made("x + 1", 3)]
    assert len({*map(fingerprint, versions), fingerprint(made("x + 1", 2))}) == 3
    results = [Program([apply(step, Decisions(1)[0])], [], 1).run(np.array([[1.0]])).series.item() for step in versions]
    assert results == [4, 6, 6]


def test_states_that_follow_each_other_move_one_step_at_a_time():
    first, second = State(Constant(1)), State(Constant(2))
    first.end, second.end = second, first
    assert Program([first], [], 4).run(np.empty((1, 0))).series.ravel().tolist() == [1, 2, 1, 2]


def test_what_no_variable_affects_is_computed_once():
    calls = []

    def counted(t: float) -> float:
        calls.append(t)
        return t + 1

    shared = apply(counted, Forcing(np.arange(3.0)))
    program = Program([shared * Decisions(1)[0]], [], 3, share=True, interpreted=True)
    assert program.run(CANDIDATES).series[0, 2].tolist() == [2, 4, 6]
    assert calls == [0, 1, 2]


@given(st.integers(2, 60), st.integers(0, 1000))
def test_lookups_agree_with_numpy(count, seed):
    random = np.random.default_rng(seed)
    xs, ys = np.cumsum(random.random(count) ** 4 + 1e-6), random.normal(size=count)
    x = np.r_[xs, random.uniform(xs[0] - 1, xs[-1] + 1, 50)]
    found = Program([lookup(Forcing(x), xs, ys)], [], len(x)).run(np.empty((1, 0))).series.ravel()
    np.testing.assert_allclose(found, np.interp(x, xs, ys), atol=1e-9)


def test_editing_a_study_compiles_nothing():
    fb.simulate(EXAMPLES / "two_dams")
    before = len(lift._lifted)
    third = {"type": "reservoir", "capacity": "9 hm3", "initial": "1 hm3", "outlets": {"out": {"type": "gate"}}}
    edits = {
        "network.third": third,
        "network.town.to": "third",
        "network.upper.initial": "20 hm3",
        "time.end": "2005-01-01",
    }
    fb.simulate(fb.Study(EXAMPLES / "two_dams", overrides=edits))
    assert len(lift._lifted) == before


SMALL = """
import logging, numpy as np
from forebay.engine.graph import Decisions
from forebay.engine.program import Program
logging.basicConfig(level="INFO")
print(Program([Decisions(1)[0] * 3], [], 1).run(np.array([[14.0]])).series.item())
"""


def start(cache, monkeypatch):
    monkeypatch.setenv("FOREBAY_CACHE", str(cache))
    return subprocess.Popen([sys.executable, "-c", SMALL], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def compiled(process):
    out, err = process.communicate()
    assert out.strip() == "42.0", err
    return "Compiling" in err


def test_the_cache_survives_sharing_and_damage(tmp_path, monkeypatch):
    cache = tmp_path / "caché común"
    together = [start(cache, monkeypatch) for _ in range(2)]
    assert sum(compiled(process) for process in together) >= 1
    assert not compiled(start(cache, monkeypatch))
    for path in cache.rglob("*.nbc"):
        content = path.read_bytes()
        path.write_bytes(content[:2000] + bytes(500) + content[2500:])
    assert compiled(start(cache, monkeypatch))
    assert not compiled(start(cache, monkeypatch))


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    assert compiled(start(tmp_path / "file" / "cache", monkeypatch))
