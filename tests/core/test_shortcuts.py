"""The quick ways give what the plain ways give."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pydantic import Field

import forebay as fb
from forebay.periods import Overlap
from forebay.runs.folder import write_table
from forebay.study.descriptions import description
from forebay_adapters.tables.workbook import _xlsx_extent
from kit import lake


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("rows", [0, 1, 500])
def test_a_table_of_numbers_is_written_as_pandas_writes_it(tmp_path, index, rows):
    random = np.random.default_rng(1)
    odd = [np.nan, np.inf, -np.inf, -0.0, 1e16, 1e15, 1e-4, 1e-5, 3.0, 5e-324]
    wide = random.normal(size=rows) * 10.0 ** random.integers(-20, 20, rows)
    table = pd.DataFrame({"banana, ripe": wide, "odd": np.resize(odd, rows), "feasible": wide > 0})
    write_table(tmp_path / "table.csv", table := table.rename_axis("solution"), index)
    assert (tmp_path / "table.csv").read_text() == table.to_csv(index=index, lineterminator="\n")


def test_each_piece_of_an_overlap_lies_in_its_step_and_its_period():
    random = np.random.default_rng(2)
    for _ in range(500):
        bounds = np.unique(np.r_[3, random.integers(3, 8, 6), 8])
        edges = np.sort(random.integers(0, 12, random.integers(1, 15)))
        edges = np.r_[edges[edges <= 3], bounds[1:-1], edges[edges >= 8]] if random.random() < 0.5 else edges
        pieces = Overlap.of(bounds, edges)
        assert pieces.cuts.tolist() == sorted({*bounds, *(edge for edge in edges if 3 < edge < 8)})
        assert pieces.step.tolist() == [(bounds <= cut).sum() - 1 for cut in pieces.cuts[:-1]]
        assert pieces.period.tolist() == [(edges <= cut).sum() - 1 for cut in pieces.cuts[:-1]]


def test_changing_the_month_shares_does_not_change_the_next_caller_s():
    time = fb.Timeline(np.array(["2001-01-31", "2001-02-04"], "M8[s]"))
    time.month_shares()[1][:] = 0
    assert time.month_shares()[1].tolist() == [[0.25], [0.75]]


def test_a_field_is_described_by_the_class_that_last_declared_it():
    class Parent(fb.Settings):
        kept: int = 1
        """Inherited."""
        changed: int = 1
        """Old."""

    class Child(Parent):
        changed: int = 2
        """New,
        on two lines."""
        stated: int = Field(default=1, description="Stated.")
        bare: int = 1

    found = [description(Child, name) for name in ("kept", "changed", "stated", "bare")]
    assert found == ["Inherited.", "New,\non two lines.", "Stated.", ""]


def test_a_sheet_that_is_wide_in_one_cell_and_long_in_another_is_measured():
    assert _xlsx_extent(b'<c r="ZZ1"><v>1</v></c><c r="A99999"><v>1</v></c>') == 702 * 99_999


def test_the_command_leaves_dask_unloaded_but_importable():
    pytest.importorskip("dask")
    program = (
        "import sys; from forebay.cli import studies; studies._finish_importing(); "
        "assert 'pint' in sys.modules and 'dask' not in sys.modules; import dask"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_long_table_of_solutions_is_read_to_the_last_bit(tmp_path):
    values = np.random.default_rng(0).random(21_000) / 700
    (tmp_path / "many.csv").write_text("q,r\n" + "".join(f"{value!r},1\n" for value in values.tolist()))
    variables = {name: {"min": 0, "max": "1 m3/s"} for name in "qr"}
    study = fb.Study(lake(["q", "r"], sections={"variables": variables}))
    assert (fb.simulate(study, tmp_path / "many.csv").solutions["q"] == values).all()
