"""What Forebay raises. Each message names a place and a remedy."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Self

Keys = tuple[str | int, ...]  # the way to a value in a study: ("network", "upper", "capacity")


class ForebayError(Exception):
    """Base of Forebay's errors. The command line prints them without a traceback."""


class InputError(ForebayError, ValueError):
    """Something the user gave is wrong.

    While a study is being checked, Forebay adds the file and line of the keys in `at`.
    """

    def __init__(self, message: str, at: Keys = ()) -> None:
        super().__init__(message)
        self.at = at

    def placed(self, at: Keys) -> Self:
        """This error, at these keys unless it knows its own."""
        self.at = self.at or at
        return self


class UnitError(InputError):
    """A quantity is of another kind than the one that is wanted."""


class PlaceError(InputError):
    """A fault at a place within a file, such as `line 12`. Forebay puts the file's name before it."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(f"{place}: {message}")
        self._parts = place, message

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), self._parts


class NoDatesError(InputError):
    """A table has no time in it. It may still serve as a curve or a profile."""


class FileError(InputError):
    """A fault whose message already names its file."""


class AlreadyReported(Exception):
    """Checking cannot go on here, because of a problem that is already on the list."""


class StudyError(InputError):
    """Every problem that was found in a study, each with its place."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = list(dict.fromkeys(problems))
        super().__init__("\n".join(self.problems))

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return type(self), (self.problems,)


class NothingFeasibleError(ForebayError):
    """A search ended without one candidate that could even be scored."""


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    by_lower = {option.lower(): option for option in known}
    matches = difflib.get_close_matches(name.lower()[:200], by_lower, n=1)
    return by_lower[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the choices."""
    options = list(known)
    if match := closest(name, options):
        return f"Did you mean '{match}'?"
    if not options:
        return "There are none to choose from; define it first."
    return f"Use one of: {', '.join(options[:25])}{', ...' if len(options) > 25 else '.'}"
