"""Columns of bare digits that are times, whatever their heading: 202103, 2021031109, and 0930 beside a date."""

import re

import numpy as np

import forebay as fb
from forebay_adapters.tables import dates
from forebay_adapters.tables.advancing import Dated, even_steps
from forebay_adapters.tables.numbers import looks_numeric
from forebay_adapters.tables.roles import names_identity, names_key
from forebay_adapters.tables.sheet import clean, is_blank

_DIGITS = re.compile(r"(1[789]|2[012])\d{4}(\d\d){0,4}", re.ASCII)
_CLOCK_HEADING = re.compile(r"time|hhmm|zeit|uhrzeit|tijd|utc|gmt|[pmce][sd]t")


def compact_column(head: np.ndarray, rows: list[int]) -> Dated | None:
    """The column whose numbers are dates that advance evenly, as a station's code does not."""
    best, most = None, 0
    for j in range(min(head.shape[1], 30)):
        texts = {i: text for i in rows if _DIGITS.fullmatch(text := clean(head[i, j]))}
        if len(texts) < 2:
            continue
        width = int(np.median([len(text) for text in texts.values()]))
        own = [i for i, text in texts.items() if len(text) == width]
        times = dates.from_digits(np.array([float(texts[i]) for i in own]), width)
        steps, distinct = even_steps(times), len(np.unique(times))
        if steps <= most or np.isnat(times).mean() > 0.2:
            continue
        stretch = sum(looks_numeric(head[i, j]) for i in rows if own[0] <= i <= own[-1])
        # Six digits, or a column further in, could be values that happen to look like dates.
        plain = width > 6 and not any(looks_numeric(cell) for cell in head[own[0], :j])
        if len(own) > 0.8 * stretch and (plain or (steps > 1 and 2 * steps >= distinct - 1)):
            best, most = Dated(j, own[0], own), steps
    return best


def is_bare_clock(head: np.ndarray, first: int, date: int) -> bool:
    """Whether the column after the dates is HHMM or the hour, and not a code or a depth."""
    j = date + 1
    rows = [i for i in range(first, len(head)) if re.match(r"\d", clean(head[i, date]))]
    if j + 1 >= head.shape[1] or not rows or all(map(is_blank, head[rows[:50], j + 1 :].ravel())):
        return False
    texts = [clean(cell) for cell in head[rows, j]]
    heading = clean(head[first - 1, j]) if first else ""
    if not all(re.fullmatch(r"\d{1,4}", t, re.ASCII) for t in texts) or names_key(heading) or names_identity(heading):
        return False
    numbers = np.array(texts, int)
    padded = all(len(text) == 4 for text in texts)
    hhmm = padded or numbers.max() >= 100
    minutes = numbers // 100 * 60 + numbers % 100 if hhmm else numbers * 60
    if minutes.max() > 1440 or (hhmm and (numbers % 100 > 59).any()):
        return False
    if hhmm and _CLOCK_HEADING.fullmatch(fb.fold(re.sub(r"\s*[(\[].*", "", heading))):
        return True
    same_day = head[rows[1:], date] == head[rows[:-1], date]
    spans = np.diff(minutes)
    if not same_day.any() or not (step := int(np.median(spans[same_day]))) or 1440 % step:
        return False
    even = spans % 1440 == step % 1440
    if (~same_day).any() and even[~same_day].mean() > 0.5 and even.mean() > 0.8:
        return True  # it runs on through midnight
    return bool(padded and even[same_day].mean() > 0.6 and (step % 5 == 0 or len(set(texts)) > 60))
