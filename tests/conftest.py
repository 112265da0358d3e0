import logging
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from kit import unavailable

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The public files that docs/validation.md lists."""
    folder = os.environ.get("FOREBAY_TEST_DATA")
    if not folder:
        unavailable("FOREBAY_TEST_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture
def interpreted(monkeypatch):
    """A few steps take less time to interpret than to compile."""
    monkeypatch.setenv("FOREBAY_INTERPRET", "1")


@pytest.fixture
def compiled(interpreted, monkeypatch):
    monkeypatch.delenv("FOREBAY_INTERPRET")


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line within this process, in an empty folder."""
    from forebay.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("forebay"), "handlers", [])  # main adds one, on this test's stderr

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["forebay", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run
