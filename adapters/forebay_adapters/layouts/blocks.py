"""Exchange formats in which each series is a block: lines that begin with #, then a compact time and a value."""

import re
from collections.abc import Iterator

import numpy as np

import forebay as fb
from forebay_adapters.layouts.base import Layout, stated
from forebay_adapters.layouts.column import Column

_NAMED_ZONES = {"UTC": 0, "GMT": 0, "MEZ": 1, "CET": 1, "MESZ": 2, "CEST": 2}
_NVE_PARAMETERS = {"1000": (["Vannstand", "level"], "m"), "1001": (["Vannføring", "flow"], "m3/s")}


def _blocks(text: str, opening: str) -> Iterator[tuple[str, list[list[str]], np.ndarray]]:
    """Each block's header, and its rows' words and lines. A comment without `opening` starts no block."""
    blocks: list[tuple[list[str], list[list[str]], list[int]]] = [([], [], [])]
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            if blocks[-1][1] and re.search(opening, line):
                blocks.append(([], [], []))
            blocks[-1][0].append(line)
        elif words := line.split():
            blocks[-1][1].append(words)
            blocks[-1][2].append(number)
    for header, rows, lines in blocks:
        if rows:
            yield "\n".join(header), rows, np.array(lines)


def _words(rows: list[list[str]], place: int) -> np.ndarray:
    return np.array([row[place] if place < len(row) else "" for row in rows], object)


def _iso(cells: np.ndarray) -> np.ndarray:
    """YYYYMMDD, with as much of HHMMSS as is written."""

    def spell(cell: str) -> str:
        if not re.fullmatch(r"\d{8}(/?(\d\d){1,3})?", cell):
            return cell
        t = cell.replace("/", "").ljust(14, "0")
        return f"{t[:4]}-{t[4:6]}-{t[6:8]} {t[8:10]}:{t[10:12]}:{t[12:]}"

    return np.array([spell(cell) for cell in cells], object)


def _field(key: str, header: str) -> str:
    return stated(rf"(?:^#|[|;]\*[|;]) *{key}(.*?)(?:[|;]\*[|;]|$)", header).strip("*")


class Zrxp(Layout):
    """ZRXP, the exchange format of WISKI, in which many German, Austrian and Swiss services publish."""

    signature = r"^#.*\b(ZRXPVERSION|SANR|RINVAL|REXCHANGE|TSPATH).*[|;]\*[|;]"
    gaps = ("-777",)
    defaults = {"decimal": "."}

    def gaps_in(self, text: str) -> list[str]:
        return [*self.gaps, *re.findall(r"RINVAL *(-?[\d.]+)", text)]

    def columns(self, text: str) -> Iterator[Column]:
        for header, rows, lines in _blocks(text, r"[|;]\*[|;]|^#[A-Z]{4}"):
            order = [word.strip().lower() for word in _field("LAYOUT", header).strip("()").split(",") if word]
            order = order or ["timestamp", "value"]
            if not {"timestamp", "value"} <= set(order) or {"forecast", "member"} & set(order):
                raise fb.PlaceError(
                    f"line {lines[0]}", "This block is not one series of times and values. Export it as one."
                )
            times, _ = self.times(_iso(_words(rows, order.index("timestamp"))), lines)
            notes = []
            if _mixes_midday_and_midnight(times):
                times = times.astype("M8[D]").astype("M8[s]")
                notes.append("some days are stamped at midday and some at midnight. Each value is taken as its day's.")
            station = [name for key in ("SANR", "SNAME", "REXCHANGE", "TSPATH") if (name := _field(key, header))]
            labels = [station or [""], [_field("TSNAME", header)]]
            names = [_field("CNAME", header) or "column 2", "column 2", "value"]
            cells = _words(rows, order.index("value"))
            unit, zone = _field("CUNIT", header), _zone(_field("TZ", header))
            yield Column(names, times, cells, lines, unit, labels, zone, notes=notes)


def _mixes_midday_and_midnight(times: np.ndarray) -> bool:
    """A long daily record may change its habit of stamping along the way."""
    days = times.astype("M8[D]")
    return len(np.unique(days)) == len(days) and set((times - days).astype(int)) == {0, 43200}


def _zone(name: str) -> int | None:
    if found := re.fullmatch(r"(?:UTC|GMT)([-+]?)(\d\d?)(?::?(\d\d))?", name):
        return (-1 if found[1] == "-" else 1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    return 3600 * _NAMED_ZONES[name] if name in _NAMED_ZONES else None


class Nve(Layout):
    """The records of Norway's NVE: the CSV files of Sildre, and the vardat files of Hydra II."""

    signature = r"(?i)^(?=.*\bTidspunkt\b).*\bKorrigert\b|^#DCHA +\d+\.\d+\.\d+\.\d+"
    ends_at = r'^"?#(?!N/A)'  # a table of percentiles may follow
    time_column = "Tidspunkt"
    value_columns = "(?!Korrigert|Kontrollert).+"
    defaults = {"decimal": ",", "day_first": True}

    def rewrite(self, text: str) -> str:
        for own, usual in ((r"millioner\s+m[³3]", "(Mm3)"), ("moh", "(m)")):  # units as Forebay spells them
            text = re.sub(rf"(?i)[(\uff08]\s*{own}\s*[)\uff09]", usual, text)
        return text

    def columns(self, text: str) -> Iterator[Column]:
        if not re.search("^#DCHA", text, re.M):
            yield from super().columns(text)
            return
        for header, rows, lines in _blocks(text, "^#(WSYS|DCHA)"):
            series = stated(r"^#DCHA +(\d+(?:\.\d+){3,})", header)
            parts = series.split(".")
            names, unit = _NVE_PARAMETERS.get("".join(parts[3:4]), ([], ""))
            if stated(r"^#DCHA +\S+ +\S+ +\d+\.\d+\.(\S+)", header) != "0":  # a power of ten scales the unit
                unit = ""
            times, _ = self.times(_iso(_words(rows, 0)), lines)
            labels = [[series, ".".join(parts[:3])]]
            yield Column(["column 2", "value", *names], times, _words(rows, 1), lines, unit, labels, decimal=".")
