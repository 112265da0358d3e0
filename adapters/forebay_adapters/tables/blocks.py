"""Blocks stacked under one another, each named by a title or on its first row."""

import re

import numpy as np

from forebay_adapters.tables.body import Body
from forebay_adapters.tables.headers import common_unit, split_unit
from forebay_adapters.tables.preamble import stated_name_and_unit


def titled_blocks(body: Body, numeric: list[int]) -> tuple[np.ndarray | None, dict[str, str]]:
    """A label for each row and a unit for each label, if the blocks are not parts of one record."""
    if not body.titles:
        return None, {}
    starts, titles = [0, *body.titles], [body.header.preamble, *body.titles.values()]
    depth = min(map(len, titles))
    lines = [[own[-k] for own in titles] for k in range(depth, 0, -1)]
    labels = max(lines, key=lambda line: len(set(line)), default=[f"block {k + 1}" for k in range(len(starts))])
    if len(set(labels)) == 1:
        return None, {}
    overall = titles[0][: len(titles[0]) - depth]  # what stands above the first block's own titles
    units = [
        stated_name_and_unit(own)[1] or common_unit(own, "") or common_unit(overall, body.sheet.name) for own in titles
    ]
    block = np.repeat(np.arange(len(starts)), np.diff([*starts, len(body.times)]))
    if len(set(units) - {""}) < 2 and not disagree(body, block, numeric):
        if depth and body.rejoined and len({re.sub(r"\b(1[89]|20)\d\d\b.*", "", label) for label in labels}) > 1:
            body.sheet.warnings.append(
                f"the blocks titled '{labels[0]}' and '{labels[-1]}' are joined as one record. "
                "To read one alone, set `header_row` and `last_row`."
            )
        return None, {}
    names = [split_unit(re.sub(r"^[^:=\d]*[:=]\s*(?=\S)", "", label.lstrip("#/%;!* ")))[0] for label in labels]
    names = names if len(set(names)) == len(set(labels)) else labels
    return np.array(names, object)[block], dict(zip(names, units))


def disagree(body: Body, group: np.ndarray, numeric: list[int]) -> bool:
    """Whether groups have other values for the same times, and not only in the hour that autumn repeats."""
    order = np.argsort(body.times, kind="stable")
    a, b = order[:-1], order[1:]
    shared = (body.times[a] == body.times[b]) & (group[a] != group[b])
    a, b = a[shared], b[shared]
    if not len(a):
        return False
    hours = body.times[a].astype(np.int64) % 86400 / 3600
    if hours.min() >= 1 and hours.max() < 4:
        return False
    pairs = [(body.columns[j][a], body.columns[j][b]) for j in numeric]
    return any(((x != y) & (x == x)).mean() > 0.5 for x, y in pairs)


def filled_down(body: Body, j: int) -> np.ndarray | None:
    """A column that names each block on its first row only, with the name on every row."""
    cells = body.columns[j]
    filled = ~np.isnan(cells) if cells.dtype == float else cells != ""
    if j > body.time_column or not filled[0] or not 1 < filled.sum() <= len(cells) / 2:
        return None
    spans = np.diff(body.times.astype(np.int64))
    restarts = np.r_[False, spans * np.sign(np.median(spans)) <= 0]
    set_apart = np.r_[True, np.diff(body.lines) > 1]
    if (restarts & ~filled).any() or not (restarts.any() or (set_apart == filled).all()):
        return None
    return cells[np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0))]
