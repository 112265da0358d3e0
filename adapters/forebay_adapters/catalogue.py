"""The series of a file, each read only when it is asked for."""

from collections.abc import Callable, Iterator, Mapping

import forebay as fb

Reader = Callable[[], fb.Series]


class Catalogue(Mapping[str, fb.Series]):
    """Besides the names that it lists, it answers to their aliases and to whatever `fallback` can find."""

    def __init__(self, fallback: Callable[[str], Reader | None] = lambda _name: None) -> None:
        self.readers: dict[str, Reader] = {}
        self.fallback = fallback
        self._aliases: dict[str, str | None] = {}
        self._read: dict[str, fb.Series] = {}

    def add(self, name: str, reader: Reader, *aliases: str) -> None:
        self.readers[name] = reader
        for alias in {fb.fold(alias) for alias in (name, *aliases)}:
            self._aliases[alias] = name if self._aliases.get(alias, name) == name else None  # None: ambiguous

    def reader(self, name: str) -> Reader | None:
        listed = name if name in self.readers else self._aliases.get(fb.fold(name))
        return self.fallback(name) if listed is None else self.readers[listed]

    def __contains__(self, name: object) -> bool:
        return self.reader(str(name)) is not None

    def __getitem__(self, name: str) -> fb.Series:
        if name not in self._read:
            if (reader := self.reader(name)) is None:
                raise KeyError(name)
            self._read[name] = reader()
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.readers)

    def __len__(self) -> int:
        return len(self.readers)


def distinct(names: list[str]) -> list[str]:
    """Names with their repeats numbered: `Q`, `Q (2)`."""
    seen: dict[str, int] = {}
    for name in names:
        seen.setdefault(name, 0)
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result
