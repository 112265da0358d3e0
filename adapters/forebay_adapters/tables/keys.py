"""In long form, the columns that say which series a row belongs to."""

import functools
import itertools
import re

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.tables.blocks import disagree, filled_down
from forebay_adapters.tables.body import Body
from forebay_adapters.tables.roles import names_flag, names_identity, names_key, role_of
from forebay_adapters.tables.sheet import clean

_REPLICATE = re.compile(r"rep(licate|lica|etition)?s?([\W_].*)?")


class Keys:
    """Weighs the columns in `others`. `blocks` labels the rows that titles have told apart already."""

    def __init__(
        self, body: Body, others: list[int], numeric: list[int], blocks: np.ndarray | None, across: bool
    ) -> None:
        self.body, self.others, self.numeric, self.blocks, self.across = body, others, numeric, blocks, across
        self.names, self.size = body.header.names, len(body.times)
        self.rising = bool((np.diff(body.times.astype(np.int64)) > 0).all())
        self._factors: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._repeats: dict[tuple[int, ...], int] = {}

    def find(self) -> list[int]:
        """The fewest columns that tell apart the rows of one time, with any that names a station or a quantity."""
        for j in self.others:
            if j < self.body.time_column and self._has_blank_second(j) and not names_flag(self.names[j]):
                cells = filled_down(self.body, j)
                self.body.columns[j] = self.body.columns[j] if cells is None else cells
                if cells is not None and not self.repeats([j]):
                    return [j]
        keys = self._among_many() if 4 * self.repeats([]) >= self.size else self._among_few()
        for j in self.others:
            if j not in keys and self._parts_further(keys, j):
                keys.append(j)
        return sorted(keys)

    def evident(self, flags: bool) -> list[int]:
        """Keys among words and plainly headed numbers alone, where most times are repeated."""
        if 4 * self.repeats([]) < self.size:
            return []
        candidates = [j for j in self._worded() if flags or not self._is_flag(j)]
        return [] if self.repeats(candidates) > self.size / 5 else self._fewest(candidates, self.size // 100)

    def differing(self, keys: list[int]) -> list[int]:
        """Columns of words or codes that would tell apart most of the repeats that `keys` leave."""
        left = self.repeats(keys)
        candidates = [j for j in self.others if left and j not in keys and self._is_code(j)][:8]
        return [j for j in candidates if self._is_few(j) and 2 * self.repeats([*keys, j]) < left]

    def repeats(self, keys: list[int]) -> int:
        if self.rising:
            return 0
        if (key := tuple(sorted(keys))) not in self._repeats:
            slots = self._combined(self._slots, keys)
            self._repeats[key] = self.size - int(slots.max()) - 1
        return self._repeats[key]

    def groups(self, keys: list[int], blocks: bool = True) -> dict[str, np.ndarray]:
        """The rows of each label."""
        parts = [self._factor(j) for j in keys]
        if blocks and self.blocks is not None:
            parts.insert(0, pd.factorize(self.blocks))
        if not parts:
            return {"": np.arange(self.size)}
        codes, labels = np.zeros(self.size, int), [""]
        for own, kinds in parts:
            spelling: dict[str, str] = {}  # one station, however its name was typed
            texts = [spelling.setdefault(fb.fold(clean(kind)), clean(kind)) for kind in kinds]
            codes, pairs = pd.factorize(codes * len(kinds) + own)
            labels = [f"{labels[pair // len(kinds)]} {texts[pair % len(kinds)]}" for pair in pairs]
        merged, names = pd.factorize(np.array([label.strip() or "(blank)" for label in labels], object))
        codes = merged[codes]
        return dict(zip(names, np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])))

    def _among_many(self) -> list[int]:
        slack = self.size // 100
        worded = [j for j in self._worded() if not self._is_flag(j)]
        # A few letters after the values may be a flag under another name, so they come last.
        sure = [j for j in worded if not self._is_short_suffix(j)]
        if not self.repeats(sure):
            return self._fewest(sure, slack if self.repeats(self._fewest(sure, slack)) < 2 else 0)
        codes = [j for j in self.others if j not in worded and self._may_name(j) and self._is_orderly(j)][:4]
        for candidates in (sure, [*sure, *codes]):
            if candidates and not self.repeats(candidates):
                return self._fewest(candidates, 0)
        for candidates in (sure, [*sure, *codes], [*worded, *codes]):
            if self.repeats(candidates) <= slack:
                return self._fewest(candidates, slack)
        return self._fewest(worded, slack) if self.repeats(worded) <= self.size / 5 else []

    def _among_few(self) -> list[int]:
        """Records that overlap a little. Only a column that leaves no repeat at all is believed."""
        if not self.repeats([]):
            return []
        candidates = [
            j
            for j in self.others
            if self._is_code(j)
            and self._may_name(j)
            and (names_identity(self.names[j]) or (j < self._first_value and self._runs(j) == self._kinds(j)))
        ][:8]
        if not candidates or self.repeats(candidates):
            return []
        keys = self._fewest(candidates, 0)
        values = [j for j in self.numeric if j not in candidates]
        named = all(names_identity(self.names[j]) for j in keys)
        return keys if named or disagree(self.body, self._labels(keys), values) else []

    def _parts_further(self, keys: list[int], j: int) -> bool:
        """Whether a column holds one station after another, though their times never meet."""
        cells, named = self.body.columns[j], names_identity(self.names[j])
        if self.size < 4 or cells[0] != cells[1] or j >= (self._first_value if named else self.body.time_column):
            return False
        if not (named or not (keys or self.rising)) or (not keys and cells[0] == cells[-1]):
            return False
        if not (self._is_code(j) and self._may_name(j)):
            return False
        labels = self._labels([*keys, j])
        changes = np.flatnonzero(np.diff(labels))
        if len(changes) != labels.max() or labels.max() == self._labels(keys).max():
            return False
        spans: np.ndarray = np.diff(self.body.times.astype(np.int64))
        yearly = all(re.fullmatch(r"(19|20)\d\d", clean(kind)) for kind in self._factor(j)[1])
        return named or (not yearly and not self.repeats([]) and bool((spans[changes] * np.median(spans) < 0).any()))

    def _fewest(self, candidates: list[int], slack: int) -> list[int]:
        most = self.repeats(candidates) + slack
        ordered = sorted(candidates, key=lambda j: j in self.numeric)
        for size in range(1, len(ordered) + 1):
            for keys in map(list, itertools.combinations(ordered, size)):
                if self.repeats(keys) <= most:
                    return sorted(keys)
        return []

    def _worded(self) -> list[int]:
        return [j for j in [j for j in self.others if self._is_worded(j)][:8] if self._is_few(j)]

    def _is_worded(self, j: int) -> bool:
        return j not in self.numeric or names_key(self.names[j])

    def _is_few(self, j: int) -> bool:
        return 1 < self._kinds(j) < self.size / 2 + 1

    def _is_code(self, j: int) -> bool:
        """Words, or whole numbers, in a sample of the column."""
        sample = self.body.columns[j][:: max(self.size // 100, 1)]
        return j not in self.numeric or all(clean(cell).isdecimal() for cell in sample)

    def _may_name(self, j: int) -> bool:
        name, top = self.names[j], self.body.columns[j][:2000]
        if role_of(name) or _REPLICATE.fullmatch(fb.fold(name)) or (len(top) == 2000 and len(set(top)) > 1000):
            return False
        if not self.across and not any(k != j for k in self.numeric):
            return False
        return self._is_few(j) and not self._is_flag(j) and not self._has_blanks(j)

    def _is_flag(self, j: int) -> bool:
        return names_flag(self.names[j]) or (self._has_blanks(j) and self._is_short_suffix(j))

    def _is_short_suffix(self, j: int) -> bool:
        kinds = self._factor(j)[1]
        short = j not in self.numeric and all(len(clean(kind)) <= 3 for kind in kinds)
        return short and j > self._first_value and not names_identity(self.names[j])

    def _has_blanks(self, j: int) -> bool:
        return any(kind != kind or not clean(kind) for kind in self._factor(j)[1])

    def _has_blank_second(self, j: int) -> bool:
        return self.size > 3 and ((cell := self.body.columns[j][1]) == "" or cell != cell)

    def _is_orderly(self, j: int) -> bool:
        """Whether each code's rows come together or make long stretches of time, as a measured value's do not."""
        if self._runs(j) == self._kinds(j):
            return True
        ranks = np.unique(self.body.times, return_inverse=True)[1]
        places = np.unique(self._factor(j)[0] * (self.size + 1) + ranks)
        return bool((np.diff(places) > 1).sum() < max(self._kinds(j), self.size / 4 * self._is_code(j)))

    @functools.cached_property
    def _first_value(self) -> int:
        """The first column after the time that holds measurements."""
        for j in self.numeric:
            top = self.body.columns[j][:200]
            varied = 2 * len(set(top)) > len(top) or not all(clean(cell).isdecimal() for cell in top)
            if j > self.body.time_column and varied and not names_key(self.names[j]):
                return j
        return max(self.numeric, default=0)

    @functools.cached_property
    def _slots(self) -> np.ndarray:
        slots = pd.factorize(self.body.times.astype(np.int64))[0]
        return slots if self.blocks is None else pd.factorize(pd.factorize(self.blocks)[0] * self.size + slots)[0]

    def _factor(self, j: int) -> tuple[np.ndarray, np.ndarray]:
        if j not in self._factors:
            self._factors[j] = pd.factorize(self.body.columns[j], use_na_sentinel=False)
        return self._factors[j]

    def _kinds(self, j: int) -> int:
        return len(self._factor(j)[1])

    def _runs(self, j: int) -> int:
        return int(np.count_nonzero(np.diff(self._factor(j)[0]))) + 1

    def _labels(self, keys: list[int]) -> np.ndarray:
        return self._combined(np.zeros(self.size, int), keys)

    def _combined(self, codes: np.ndarray, keys: list[int]) -> np.ndarray:
        for j in keys:
            codes = pd.factorize(codes * self._kinds(j) + self._factor(j)[0])[0]
        return codes
