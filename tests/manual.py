"""A page's `console` and `python` blocks are run in order, and a block that names a file is written to it."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from kit import ROOT

GUIDES = ROOT / "docs" / "guides"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def prose(page):
    """The page on one line, so that a sentence is found wherever it wraps."""
    return " ".join(page.read_text(encoding="utf-8").split())


def follow(page, cli):
    """Do as the page says, in the current folder."""
    site = Path("site").resolve()
    environment = None  # once a page installs something, it goes on in new processes

    def python(*arguments):
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            if (path := Path(named[1])).exists():
                assert path.read_text(encoding="utf-8") == text[named.end() :]
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif language == "python":
            python("-c", text)
        elif language == "console":
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "cd":
                    os.chdir(*arguments)
                elif program == "pip":
                    python("-m", "pip", "install", "--no-index", "--no-build-isolation", "--target", "site", ".")
                    environment = os.environ | {"PYTHONPATH": str(site)}
                elif program == "forebay" and environment is None:
                    assert (result := cli(*arguments)).status == 0, result.err
                else:
                    python("-m", program, *arguments)
