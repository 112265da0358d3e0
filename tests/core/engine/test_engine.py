import collections
import enum
import logging
import math
import subprocess
import sys
import types

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from forebay.engine import arithmetic, lift
from forebay.engine.fingerprint import fingerprint
from forebay.engine.graph import LANES, Constant, Decisions, Forcing, State, apply, apply_block, pick, stack
from forebay.engine.lookup import lookup
from forebay.engine.program import Program
from kit import EXAMPLES, spawn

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


def unassigned(x):
    if x > 1:
        y = x
    return y


def empty_loop(x):
    for i in range(int(x) - 1):
        last = i + 2.0
    return last


def divided_in_place(x):
    shares = np.ones(2)
    shares /= x - 1
    return min(2.0, 2 * shares[0])


def inner_root(x):
    def root(y):
        return math.sqrt(y)

    return max(2.0, root(x - 2))


@numba.njit(error_model="numpy")
def jitted_root(x):
    return math.sqrt(x)


@numba.vectorize
def lazy_inverse(x):
    return 1 / x


@numba.vectorize(["f8(f8)"])
def typed_root(x):
    return math.sqrt(x)


TABLE = np.array([4.0, 2.0])
# Each step fails at 1 and gives 2 at 2.
FAULTS = {
    "divide": (lambda x: min(2.0, 9 / (x - 1)), "ZeroDivisionError (float division by zero)"),
    "modulo": (lambda x: 2 + 5 % (int(x) - 1), "ZeroDivisionError"),
    "table": (lambda x: min(2.0, TABLE[0] / (x - 1)), "ZeroDivisionError"),
    "array": (lambda x: min(2.0, (TABLE / (x - 1))[0]), "ZeroDivisionError"),
    "in place": (divided_in_place, "ZeroDivisionError"),
    "root": (lambda x: max(2.0, math.sqrt(x - 2)), "ValueError (math domain error)"),
    "inner root": (inner_root, "ValueError"),
    "numpy root": (lambda x: max(2.0, np.sqrt(x - 2)), "invalid value encountered in sqrt"),
    "log of zero": (lambda x: max(2.0, math.log(x - 1)), "ValueError"),
    "numpy log": (lambda x: max(2.0, np.log(x - 1)), "divide by zero encountered in log"),
    "arc": (lambda x: max(2.0, math.acos(3 - x)), "ValueError"),
    "power": (lambda x: max(2.0, (x - 2) ** 1.5), "complex"),
    "power of zero": (lambda x: min(2.0, 9 * (x - 1) ** -1.0), "ZeroDivisionError"),
    "overflow": (lambda x: min(2.0, 9 * math.exp(2000 - 1000 * x)), "OverflowError"),
    "whole infinity": (lambda x: max(2, int(math.inf if x < 2 else 0.0)), "OverflowError"),
    "unassigned": (unassigned, "UnboundLocalError"),
    "empty loop": (empty_loop, "UnboundLocalError"),
    "njit": (lambda x: max(2.0, jitted_root(x - 2)), "ValueError"),
    "vectorize": (lambda x: min(2.0, 9 * lazy_inverse(x - 1)), "ZeroDivisionError"),
    "typed vectorize": (lambda x: max(2.0, typed_root(x - 2)), "ValueError"),
    "infinity": (lambda x: 2 + (2 - x) * 1e308 * 10, "gave an infinite result"),
    "nan": (lambda x: x if x > 1 else math.nan, "gave NaN"),
}


def run_both_ways(signal, candidates):
    """The blocks that compiled code and Python give."""
    programs = [Program([signal], [], 1, interpreted=interpreted) for interpreted in (False, True)]
    blocks = [program.run(np.array(candidates, float).reshape(len(candidates), -1)) for program in programs]
    assert not any(isinstance(code, lift.Interpreted) for code in programs[0]._code.values())
    return blocks


@pytest.mark.parametrize(("step", "cause"), FAULTS.values(), ids=FAULTS)
def test_an_arithmetic_error_fails_the_candidate_and_is_named(step, cause):
    for block in run_both_ways(apply(step, Decisions(1)[0], owner="rule"), [2, 1, 2]):
        assert list(block.failures) == [1]
        assert cause in block.failures[1].cause
        assert block.series[0, ::2, 0].tolist() == [2, 2]


def test_sound_steps_are_not_failed():
    def step(x, most):
        if x > 0:
            y = 6 / x
        if x <= 0:
            y = 0.0
        try:
            y += math.sqrt(x - 1)
        except Exception:
            y += 10
        y += sum([i**2 for i in range(3)]) + 1 / (1 + np.exp(1000 + x)) + round(x) + math.exp(-most)
        return most if x > 2 else min(y, most)

    for block in run_both_ways(apply(step, Decisions(1)[0], math.inf), [0, 2, 3]):
        assert not block.failures
        assert block.series.ravel().tolist() == [0 + 10 + 5 + 0, 3 + 1 + 5 + 2, math.inf]


def test_a_block_step_is_strict_in_the_lanes_in_use():
    def step(pair, y):
        y[:] = pair[0] / pair[1] * 1e300

    for block in run_both_ways(apply_block(step, Decisions(2)), [[1, 2], [1, 0], [1e300, 1]]):
        assert block.series[0, 0, 0] == 5e299 and list(block.failures) == [1, 2]
        assert "ZeroDivisionError" in block.failures[1].cause and "infinite" in block.failures[2].cause


def test_a_plugins_division_of_signals_fails_and_is_blamed_on_its_reader():
    capped = apply(lambda x: min(x, 5.0), Constant(8) / Decisions(1)[0], owner="dam.rule")
    for block in run_both_ways(capped, [2, 0]):
        assert block.series[0, 0, 0] == 4
        assert str(block.failures[1]).startswith("arithmetic next to dam.rule raised ZeroDivisionError")


def test_a_study_runs_with_numba_turned_off(tmp_path):
    (tmp_path / "study.yaml").write_text(
        """
        format: 1
        time: {start: 2020-01-01, end: 2020-01-10, step: 1 day}
        network:
          creek: {type: inflow, flow: {steps: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], unit: hm3/day}, to: dam}
          dam: {type: reservoir, capacity: 60 hm3, initial: 40 hm3, outlets: {out: {type: gate, request: 2 hm3/day}}}
        """
    )
    result = spawn("simulate", tmp_path, "--out", tmp_path / "run", env={"NUMBA_DISABLE_JIT": "1"})
    assert result.returncode == 0, result.stderr
    storage = fb.open_run(tmp_path / "run").series["dam.storage"].values
    assert storage / 1e6 == pytest.approx([39, 39, 40, 42, 45, 49, 54, 60, 60, 60])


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


HOLDERS = {
    "Held = enum.Enum('Held', {'A': K})": "Held.A.value",
    "held = enum.IntEnum('Held', {'A': K}).A": "held.value",
    "held = numba.vectorize(lambda x: x * K)": "held(1.0)",
    "held = numba.vectorize(['f8(f8)'])(lambda x: x * K)": "held(1.0)",
    "held = collections.namedtuple('Held', 'a b' if K == 1 else 'b a')(1, 2)": "held.a",
    "Held = collections.namedtuple('Held', 'a b', defaults=[K])": "Held(0).b",
    "held = math.floor if K == 1 else math.ceil": "held(1.5)",
    "held = ((0,), 1, 2) if K == 1 else ((0, 1), 2)": "held[1]",
    "class Held: k = K": "Held.k",
    "held = {'k': K}": "held['k']",
    "held = types.SimpleNamespace(k=K)": "held.k",
    "held = numba.cfunc('f8(f8)')(lambda x: x * K)": "held(1.0)",
}


@pytest.mark.parametrize(("holder", "use"), HOLDERS.items())
def test_an_edit_is_noticed_whatever_holds_it(holder, use):
    for k in (1, 2):
        scope = {module.__name__: module for module in (collections, enum, math, numba, types)} | {"K": k}
        exec(f"{holder}\ndef step(x): return x * {use}", scope)
        assert Program([apply(scope["step"], 5.0)], [], 1).run(np.empty((1, 0))).series.item() == 5 * k


def test_what_cannot_be_fingerprinted_is_not_kept(tmp_path, monkeypatch):
    double = numba.cfunc("f8(f8)")(lambda x: 2 * x)
    monkeypatch.setenv("FOREBAY_CACHE", str(tmp_path))
    before = len(lift._lifted)
    assert not isinstance(lift.lift(lift.Kernel(lambda x: double(x), "s", "s", False, True)), lift.Interpreted)
    assert len(lift._lifted) == before and not list(tmp_path.iterdir())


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
from forebay.engine.graph import Decisions, pick, stack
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
    for path in cache.iterdir():
        content = path.read_bytes()
        path.write_bytes(content[:200] + bytes(500) + content[700:])
    assert compiled(start(cache, monkeypatch))
    assert not compiled(start(cache, monkeypatch))


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    assert compiled(start(tmp_path / "file" / "cache", monkeypatch))


def fused_and_plain(signals, steps, candidates):
    program = Program(signals, [], steps, share=True)
    plain = program.run(candidates)
    program._fusion.count(math.inf, failed=False)
    for _ in range(8):  # a program that often fails is not fused
        program._fusion.count(0.0, failed=False)
    fused = program.run(candidates)
    assert program._fused is not None and len(program._fused) < len(program._calls)
    return fused, plain


@pytest.mark.parametrize("lanes", [1, 13, LANES])
def test_fused_steps_give_the_same_bits(lanes):
    x, store = Decisions(1)[0], State(Constant(1.0))
    rain = Forcing(np.linspace(0, 3, 19))
    level = lookup(store + rain, np.arange(7.0), np.arange(7.0) ** 1.5)
    store.end = end = (store + rain - level / x * 0.3).at_least(0).at_most(5.5)
    fused, plain = fused_and_plain([end, level], 19, CANDIDATES[:lanes] + 1)  # lanes not in use divide by zero
    assert fused.series.tobytes() == plain.series.tobytes() and not fused.failures
    held, expected = np.ones(lanes), []
    for t in rain.values:
        height = np.interp(held + t, np.arange(7.0), np.arange(7.0) ** 1.5)
        expected.append(held := np.clip(held + t - height / np.arange(1, lanes + 1) * 0.3, 0, 5.5))
    np.testing.assert_allclose(fused.series[0], np.transpose(expected), atol=1e-12)


def test_a_failure_among_fused_steps_is_named_though_a_later_step_hides_it():
    x, t = Decisions(1)[0], Forcing(np.arange(4.0))
    share = apply(arithmetic.divide, (x - 7) * t, (x - 7) + (t - 2) * 100, owner="rule")
    fused, _ = fused_and_plain([Constant(1000.0).at_most(share * 2)], 4, CANDIDATES)
    assert fused.failures == {7: ("rule", 2)}


def test_opposite_infinities_among_fused_steps_are_no_failure():
    x = Decisions(1)[0] + Forcing(np.arange(4.0))
    fused, _ = fused_and_plain([(x + math.inf).at_most(9) + (x - math.inf).at_least(2) * x], 4, CANDIDATES)
    assert not fused.failures and (fused.series[0] == 9 + 2 * (CANDIDATES + np.arange(4))).all()


@pytest.mark.parametrize("lanes", [1, 16, 17, 32, 33, 64])
def test_fused_steps_keep_what_is_read_beyond_them(lanes):
    """By a later loop, a block step, the next time step, the record and the end."""
    x, store = Decisions(1)[0], State(Constant(0.0))
    early, late = store + x, store + x
    for _ in range(30):
        late = late + 1
    store.end = store + 2
    picked = pick(stack([early * 2, late]), np.arange(9) % 2)
    program = Program([picked + early], [late - early], 9, share=True)
    program._link()
    program._fusion.count(math.inf, failed=False)
    block, now = program.run(candidates := np.arange(lanes)[:, None] * 1.0), candidates + 2 * np.arange(9)
    assert program._fused is not None and (block.final == 30).all()
    assert (block.series[0] == np.where(np.arange(9) % 2, 2 * now + 30, 3 * now)).all()


def test_every_step_of_every_lane_is_recorded_in_its_place():
    series = Program([Decisions(1)[0] * 100 + Forcing(np.arange(21.0))], [], 21).run(CANDIDATES[:19]).series
    assert (series[0] == 100 * CANDIDATES[:19] + np.arange(21)).all()


def test_a_step_may_print_and_call_itself(capfd):
    def factorial(n):
        return 1.0 if n < 1 else n * factorial(n - 1)

    def step(x):
        print("at", x)
        return x + 1

    assert run_both_ways(apply(step, Decisions(1)[0]), [3])[0].series.item() == 4
    assert capfd.readouterr().out == "at 3.0\n" * 2
    assert Program([apply(factorial, Decisions(1)[0])], [], 1).run(CANDIDATES[4:5]).series.item() == 24


def test_a_run_from_the_cache_does_not_import_numba(tmp_path, monkeypatch):
    assert compiled(start(tmp_path, monkeypatch))
    check = "\nimport sys; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", SMALL + check], check=True, capture_output=True)


def test_a_step_that_might_round_otherwise_is_not_fused():
    def built_in(step):
        return lift.lift(lift.Kernel(step, "ss", "s", False))

    assert built_in(lambda x, y: x * y + 1).lane and not built_in(lambda x, y: x**y + 1).lane
