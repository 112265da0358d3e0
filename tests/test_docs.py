"""The manual's `console` and `python` blocks are run in order, and a block that names a file is written to it."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from forebay.registry import Registry
from forebay.study.reference import reference_page
from kit import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"console", "python"} & dict(blocks(page)).keys()], ids=lambda page: page.stem
)
def test_a_page_works_as_written(page, cli, tmp_path):
    environment = None  # once a page installs something, it goes on in new processes

    def python(*arguments):
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            if (path := Path(named[1])).exists():
                assert path.read_text(encoding="utf-8") == text[named.end() :]
            path.write_text(text, encoding="utf-8")
        elif language == "python":
            python("-c", text)
        elif language == "console":
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "cd":
                    os.chdir(*arguments)
                elif program == "pip":
                    python("-m", "pip", "install", "--no-index", "--no-build-isolation", "--target", "site", ".")
                    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
                elif program == "forebay" and environment is None:
                    assert (result := cli(*arguments)).status == 0, result.err
                else:
                    python("-m", program, *arguments)


def test_the_reference_is_current():
    """If this fails, run `make docs`."""
    assert (ROOT / "docs" / "components.md").read_text(encoding="utf-8") == reference_page(Registry())


@pytest.mark.parametrize("page", [*PAGES, *EXAMPLES.glob("*/README.md")], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
