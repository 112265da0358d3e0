"""Numbers as people type them, and the words that stand for none."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.tables.sheet import Sheet, clean

_MISSING = {
    "", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "na", "n/a", "n.a.", "n.a", "n/d", "nd", "n.d.", "s/d",
    "nan", "-nan", "null", "none", "nil", "missing", "no data", "nodata", "sin dato", "sin datos", "<na>", "\\n",
    "#n/a", "#n/d", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!",
    "n/e", "lücke", "luecke", "sem dados", "--:--",
}  # fmt: skip
SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -999.99, -9999.9, -9999.99, -99.9, -99.99)
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]*(?:[eEdD][-+]?\d{1,3})?", re.ASCII)
_SIMPLE = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d\d)?", re.ASCII)  # as programs write them, and quick to tell
_GROUPED = {
    sign: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:{re.escape(sign)}\d{{2,3}})*{re.escape(sign)}\d{{3}}") for sign in ".,"
}
_OTHER = {".": ",", ",": "."}


def bare(cell: str) -> str:
    """A number without its currency sign, percent sign, grouping spaces or an accountant's brackets."""
    if _SIMPLE.fullmatch(cell):
        return cell
    text = re.sub(r"^[$€£]\s?|\s?[$€£%]$|(?<=^[-(])[$€£]", "", clean(cell).replace("−", "-").replace("–", "-"))
    if re.fullmatch(r"[-+(]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?\)?", text):
        text = re.sub("[ '’]", "", text)
    negative = re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text


def looks_numeric(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    if len(cell) >= 60:
        return False
    if _SIMPLE.fullmatch(cell):
        return True
    text = bare(cell)
    return bool(_NUMBER.fullmatch(text)) and any(_to_float(text, sign) is not None for sign in ".,")


def unit_in_cells(cells: np.ndarray) -> str:
    """The unit that was typed after a column's numbers, as in `10.5 m`, if one was."""
    texts = [] if cells.dtype == float else [clean(cell) for cell in cells[:50] if not is_missing(cell)]
    if any(text.endswith("%") for text in texts):
        return "%"
    units = [found[1] for text in texts if (found := re.fullmatch(r"[-+]?[\d.,]+ ?([^\W\d_].{0,20}|°C)", text))]
    usual = max(units, key=units.count, default="")
    return usual if 2 * units.count(usual) > len(texts) and fb.is_unit(usual) else ""


def is_missing(cell: Any) -> bool:
    return clean(cell).lower() in _MISSING


def _to_float(text: str, decimal: str) -> float | None:
    whole, _, rest = text.partition(decimal)
    if _OTHER[decimal] in whole and not _GROUPED[_OTHER[decimal]].fullmatch(whole):
        return None
    try:
        return float(
            f"{whole.replace(_OTHER[decimal], '')}{'.' if decimal in text else ''}{rest}".lower().replace("d", "e")
        )
    except ValueError:
        return None


class Numbers:
    """Reads the columns of one sheet. The decimal sign is settled by all of them together."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[np.ndarray], decimal: str | None, missing: Sequence[str] = ()
    ) -> None:
        self._sheet, self._columns, self._stated = sheet, columns, decimal
        self._missing = _MISSING | {word.lower() for word in missing}
        self._sentinels = [*SENTINELS, *(n for word in missing if (n := _to_float(word, ".")) is not None)]
        self._signs: set[str] | None = None
        self._gaps = [word for word in missing if re.fullmatch(r"-9+\.0+", word)]

    def is_numeric(self, cells: np.ndarray) -> bool:
        """Whether a column is mostly numbers, or empty."""
        if cells.dtype == float:
            return True
        filled = cells[cells != ""]
        sample = [cell for cell in filled[:: max(len(filled) // 200, 1)] if clean(cell).lower() not in self._missing]
        return 2 * sum(map(looks_numeric, sample)) >= len(sample)

    def read(self, cells: np.ndarray, name: str, lines: np.ndarray) -> np.ndarray:
        values = cells.astype(float) if cells.dtype == float else self._convert(cells, name, lines)
        values[np.isin(values, self._sentinels) | ~(np.abs(values) < 1e30)] = np.nan
        return values

    def _convert(self, cells: np.ndarray, name: str, lines: np.ndarray) -> np.ndarray:
        codes, kinds = pd.factorize(cells, use_na_sentinel=False)
        if (quick := self._all_plain(kinds)) is not None:
            return quick[codes]
        values, unit = np.full(len(kinds), np.nan), unit_in_cells(cells)
        for i, cell in enumerate(kinds):
            if isinstance(cell, int | float):
                values[i] = cell
            elif clean(cell).lower() not in self._missing:
                text = bare(clean(cell).removesuffix(unit)) if isinstance(cell, str) else ""
                number = _NUMBER.fullmatch(text) and self._number(text, name, lambda i=i: lines[np.argmax(codes == i)])
                if number is None:
                    raise self._sheet.problem(
                        f"'{clean(cell):.40}' in column '{name}' is not a number. Correct it, or if it marks a gap, "
                        "list it under `missing`.",
                        lines[np.argmax(codes == i)],
                    )
                values[i] = number
        return values[codes]

    def _all_plain(self, kinds: np.ndarray) -> np.ndarray | None:
        """A long column of text at once, if it has one decimal sign and nothing odd."""
        if len(kinds) < 1000 or not all(isinstance(cell, str) for cell in kinds[:50]):
            return None
        try:
            joined = "\n".join(kinds)
            sign = "," if "," in joined else "."
            if _OTHER[sign] in joined or "_" in joined or (sign in joined and self._decimal(sign) != sign):
                return None
            return np.array([cell or "nan" for cell in joined.replace(",", ".").split("\n")], float).reshape(len(kinds))
        except (ValueError, TypeError):
            return None

    def _number(self, text: str, name: str, line: Any) -> float | None:
        readings = {sign: _to_float(text, sign) for sign in ".,"}
        if readings["."] == readings[","]:
            return readings["."]
        if not self._stated and None in readings.values():
            return readings["."] if readings[","] is None else readings[","]
        if (sign := self._decimal("," if "," in text else ".")) is None:
            raise self._sheet.problem(
                f"'{text}' in column '{name}' could be {readings['.']:g} or {readings[',']:g}, and the rest of the "
                "file does not settle it. Set `decimal` to point or comma.",
                line(),
            )
        return readings[sign]

    def _decimal(self, seen: str) -> str | None:
        """The decimal sign, for a number such as 1,234 in which `seen` could also group thousands."""
        if self._stated:
            return self._stated
        if self._signs is None:
            self._signs = set()
            for cells in self._columns:
                if cells.dtype == float:
                    self._signs |= {"."} if (cells % 1 > 0).any() else set()
                    continue
                unit = unit_in_cells(cells)
                for cell in pd.unique(cells[:: max(len(cells) // 20_000, 1)]):
                    if not (isinstance(cell, str) and ("," in cell or "." in cell)):
                        continue
                    if _NUMBER.fullmatch(text := bare(cell.removesuffix(unit))):
                        valid = [sign for sign in ".," if _to_float(text, sign) is not None]
                        valid = ["."] if text == "-999.000" else valid  # the usual mark of a gap
                        self._signs |= set(valid) if len(valid) == 1 else set()
                        if self._signs:
                            break
        if len(self._signs) == 1:
            return next(iter(self._signs))
        return "." if seen == "." and not self._signs and (self._sheet.separator != ";" or self._gaps) else None
