"""A program that is run from the command line."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, field_validator

import forebay as fb
from forebay_plugins.coupling import process

MOST_TEMPLATE_BYTES = 50_000_000
_PLACEHOLDER = re.compile(r"(\$?)\$\{([^{}\n]{0,200}?)(?:\[(\d{1,9})\])?\}")


class Command(fb.External):
    """Runs a program in the copy of its folder, without a shell.

    In templates, `${decay}` becomes that variable's value, in its own unit. A variable with several
    values gives them all, with commas between, and `${share[3]}` gives the third. `$${` stands for `${`.
    """

    command: list[str] = Field(min_length=1)
    """The program and its arguments. It is looked for in the copy, on the PATH, and beside Forebay's Python."""
    timeout: str = "1 h"
    """A run that takes longer is ended, and fails."""
    templates: list[str] = []
    """Text files in the folder whose placeholders are filled in."""

    @field_validator("command", mode="before")
    @classmethod
    def _is_list(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError(
                "There is no shell. Give the program and its arguments as a list, like [python, model.py]."
            )
        return command

    def describe(self) -> str:
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in shlex.join(self.command))

    def check(self, folder: Path | None, variables: Mapping[str, np.ndarray]) -> Collection[str]:
        self._seconds()
        used: set[str] = set()
        for i, name in enumerate(self.templates):
            found: set[str] = set()
            self._filled(self._template(folder, i), variables, found, i)
            if not found:
                raise self.problem(
                    f"{name} has no placeholder such as ${{decay}}. Add one, and save it as plain text, not UTF-16.",
                    "templates",
                    i,
                )
            used |= found
        return used

    def run(self, job: fb.Job) -> str:
        for i, name in enumerate(self.templates):
            text = self._filled(self._template(job.folder, i), job.variables, set(), i)
            (job.folder / self.inside(name)).write_bytes(text.encode(errors="surrogateescape"))
        program, *arguments = self.command
        status, lines = process.run(
            [_find(program, job.folder), *arguments], job.folder, self._seconds(), job.cancelled
        )
        said = f"Its last lines were:\n{lines}" if lines else "It printed nothing."
        if status is None:
            raise fb.InputError(f"It was ended after its `timeout` of {self.timeout}. {said}")
        if status:
            how = f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
            raise fb.InputError(f"It {how}. {said}")
        return said

    def _seconds(self) -> float:
        parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(\D.*)", self.timeout)
        try:
            if parts and (seconds := fb.convert(float(parts[1]), parts[2], "s")) > 0:
                return float(seconds)
        except fb.InputError as error:
            raise self.problem(str(error), "timeout") from None
        raise self.problem("Give a time of more than 0, like 10 min.", "timeout")

    def _template(self, folder: Path | None, i: int) -> str:
        """Whatever the encoding and the line ends, they are written back as they were."""
        name = self.inside(self.templates[i], "templates", i)
        if folder is None or not (folder / name).is_file():
            raise self.problem(f"There is no file {name} in `folder`. Correct the path.", "templates", i)
        if (folder / name).stat().st_size > MOST_TEMPLATE_BYTES:
            raise self.problem(f"A template is at most {MOST_TEMPLATE_BYTES // 10**6} MB. Split it.", "templates", i)
        return (folder / name).read_bytes().decode(errors="surrogateescape")

    def _filled(self, text: str, variables: Mapping[str, np.ndarray], used: set[str], i: int) -> str:
        def fill(found: re.Match[str]) -> str:
            escaped, name, item = found[1], found[2].strip(), found[3]
            if escaped:
                return found[0][1:]
            if name not in variables:
                fault = f"is no variable. {fb.suggest(name, variables)} To keep it as it is, write ${found[0]}."
            elif item and not 1 <= int(item) <= len(variables[name]):
                fault = f"is out of range. Count from 1 to {len(variables[name])}."
            else:
                used.add(name)
                return ", ".join(map(repr, (variables[name][[int(item) - 1]] if item else variables[name]).tolist()))
            line = text.count("\n", 0, found.start()) + 1
            raise self.problem(f"{self.templates[i]}, line {line}: {found[0]} {fault}", "templates", i)

        return _PLACEHOLDER.sub(fill, text)


def _find(program: str, folder: Path) -> str:
    places = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
    found = shutil.which(folder / program) or (Path(program).name == program and shutil.which(program, path=places))
    if not found:
        raise fb.InputError(
            f"There is no program '{program}' in its folder or on the PATH. Give its full path, and make it executable."
        )
    return str(Path(found).absolute())
