"""How well a reservoir's profile matches observations at depth."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

import forebay as fb

# The words by which a heading says what its column holds, and the endings by which it gives a unit.
_WORDS = {
    "depth": "depth depths z profundidad profundidade profondeur tiefe dyp",
    "temperature": "temperature temp t tw wt wtr wtemp watertemp temperatura temperatur",
    "oxygen": "oxygen do o2 oxy doobs oxigeno oxigenio sauerstoff",
}
_ENDINGS = {
    "degC": "c|degc|celsius",
    "degF": "f|degf|fahrenheit",
    "mg/L": "mg ?l|mg per l",
    "ug/L": "ug ?l",
    "g/m3": "g ?m3",
    "%": "sat|saturation|pct|percent",
    "m": "m|meters?|metres?",
    "ft": "ft|feet",
}
_OWN_KEYS = ("depth", "value", "unit", "depth_unit")
_FOR_STEPS = ("units", "sampling", "fill", "duplicates", "shift", "average_years")  # of an entry under `data`
_POSSIBLE = {"degC": (-5.0, 60.0), "g/m3": (-5.0, math.inf)}  # a probe may read a little under 0, but not -99


def squared_errors(
    values: np.ndarray,
    depths: np.ndarray,
    first: np.ndarray,
    count: np.ndarray,
    observed_depths: np.ndarray,
    observed_values: np.ndarray,
    squares: np.ndarray,
) -> None:
    """The sum over this step's observations, which are `count` rows from `first`, the shallowest first."""
    start, last = int(first[0]), len(values) - 1
    for lane in range(len(squares)):
        layer = 0
        for row in range(start, start + int(count[0])):
            depth = observed_depths[row]
            while layer < last and depths[layer + 1, lane] <= depth:
                layer += 1
            value = values[layer, lane]
            if layer < last and depth > depths[layer, lane]:
                share = (depth - depths[layer, lane]) / (depths[layer + 1, lane] - depths[layer, lane])
                value += share * (values[layer + 1, lane] - value)
            squares[lane] += (value - observed_values[row]) ** 2


def root(squares: float) -> float:
    return math.sqrt(squares)


class Observations(NamedTuple):
    times: np.ndarray
    depths: np.ndarray  # m
    values: np.ndarray  # in the profile's unit
    places: np.ndarray  # of each row, for messages


def _words(heading: str) -> list[str]:
    return [fb.fold(word) for word in re.split(r"(?<=[a-z])(?=[A-Z][a-z])|[\W_]+", heading) if word]


def _unit_in(heading: str, series: fb.Series) -> str:
    words = " ".join(_words(heading))
    return series.unit or next((unit for unit, end in _ENDINGS.items() if re.search(f" ({end})$", words)), "")


def _converts(unit: str, target: str) -> bool:
    try:
        fb.convert(1.0, unit, target)
    except fb.InputError:
        return False
    return True


class ProfileRmse(fb.Objective):
    """The root of the mean squared error of a reservoir's profile, over observations at any dates and depths.

    Each observation is compared with the profile at the end of the step that it falls in. The profile is linear
    between the layers' centres, and level above the first and below the last. Repeated observations each count.
    """

    gives: ClassVar[str] = "{error}"
    difference: ClassVar[bool] = True
    whole_run: ClassVar[tuple[str, ...]] = ("error",)  # the observations are chosen, by their own dates
    minds_gaps: ClassVar[bool] = True
    of: str
    """A profile, such as `lake.temperature` or `lake.oxygen`."""
    record: Annotated[Any, fb.Columns(time=None, depth="m", value=None)] = Field(alias="observed")
    """A `file` with a row for each date and depth below the surface. `time`, `depth` and `value` name its columns,
    and `unit` and `depth_unit` give their units, where the headings leave doubt. Without a file, the three are
    lists. Rows with a gap are left out. The rows of several stations are pooled, unless `names_from` parts them."""
    start: str | None = None
    """The first date that counts."""
    end: str | None = None
    """The last date that counts."""
    from_depth: fb.Length | None = None
    """The least depth that counts."""
    to_depth: fb.Length | None = None
    """The greatest depth that counts."""

    def signals(self, b: fb.Builder) -> dict[str, tuple[fb.Signal, str]]:
        if b.chosen.daily:
            raise self.problem("Each observation is compared with the profile of its own step. Remove `daily_means`.")
        profile = b.profile(self.of, "of")
        steps, depths, values = self._chosen(b, self._read(b, profile.unit), profile.unit)
        b.mark_profile(self.of, steps, depths, values)
        counts = np.bincount(steps, minlength=len(b.time)).astype(float)
        b.note(f"compared with {len(steps):,} observations in {np.count_nonzero(counts):,} of {len(b.time):,} steps.")
        if profile.bed is not None:
            deepest = np.zeros(len(b.time))
            np.maximum.at(deepest, steps, depths)
            below = fb.Forcing(deepest) - (profile.surface - profile.bed).at_least(0) - 1e-6
            b.flag(below, "m", "observations are compared with the lowest layer though they lie below the lake's bed")
        rows = fb.Forcing(np.cumsum(counts) - counts), fb.Forcing(counts)
        squares = b.apply_block(squared_errors, profile.values, profile.depths, *rows, depths, values, outputs=[None])
        return {"error": (b.apply(root, squares / len(steps)), profile.unit)}

    def score(self, error: np.ndarray) -> np.ndarray:
        return np.sqrt((error**2).sum(axis=1))

    def _chosen(self, b: fb.Builder, found: Observations, unit: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The step, depth and value of the observations that count, by step and then by depth."""
        times, depths, values, places = found
        whole = ~(np.isnat(times) | np.isnan(depths) | np.isnan(values))
        if not whole.any():
            raise self.record.problem("No row has a date, a depth and a value. Check the columns.")
        steps = np.searchsorted(b.time.starts, times, side="right") - 1
        kept = whole & (steps >= 0) & (times < b.time.ends[steps]) & b.chosen.includes(times)
        if self.start is not None:
            kept &= times >= self._date(self.start, "start")
        if self.end is not None:
            end = self._date(self.end, "end")
            kept &= times.astype(end.dtype) <= end  # a date takes in all of its day
        if len(wrong := np.flatnonzero(kept & (depths < 0))):
            raise self.record.problem(
                f"{places[wrong[0]]}: The depth is {depths[wrong[0]]:g} m. "
                "Give depths below the surface as positive numbers, or remove the row."
            )
        least = 0.0 if self.from_depth is None else b.constant(self.from_depth)
        most = math.inf if self.to_depth is None else b.constant(self.to_depth)
        if least > most:
            raise self.problem("This is deeper than `to_depth`. Swap them.", "from_depth")
        kept &= (depths >= least - 1e-9) & (depths <= most + 1e-9)
        if not kept.any():
            days = times[whole].astype("M8[D]")
            raise self.record.problem(
                f"No observation lies within the run and this figure's range. They are from {days.min()} to "
                f"{days.max()}, and {depths[whole].min():g} to {depths[whole].max():g} m deep. "
                "Change `time`, `start`, `end`, `months`, `days`, `from_depth` or `to_depth`."
            )
        low, high = _POSSIBLE.get(unit, (-math.inf, math.inf))
        if len(wrong := np.flatnonzero(kept & ((values < low) | (values > high)))):
            raise self.record.problem(
                f"{places[wrong[0]]}: No lake has {values[wrong[0]]:g} {unit}. "
                "Check `unit`, or if the value marks a gap, list it under `missing`."
            )
        order = np.flatnonzero(kept)[np.lexsort((values[kept], depths[kept], steps[kept]))]
        return steps[order], depths[order], values[order]

    def _date(self, text: str, *keys: str | int) -> np.datetime64:
        try:
            if re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", text):
                return np.datetime64(text)
        except ValueError:
            pass
        raise self.problem(f"'{text:.40}' is not a date. Write year, month and day, like 2002-01-31.", *keys)

    def _read(self, b: fb.Builder, unit: str) -> Observations:
        raw = {"file": self.record.raw} if isinstance(self.record.raw, str) else self.record.raw
        if not isinstance(raw, dict):
            raise self.record.problem("This should name a file. Write {file: profiles.csv}.")
        for key in _FOR_STEPS:
            if key in raw:
                raise self.record.problem(
                    f"Observations are taken row by row, in `unit` and `depth_unit`. Remove `{key}`.", key
                )
        if "file" in raw:
            files = b.file_series({key: item for key, item in raw.items() if key not in _OWN_KEYS}, "observed")
        else:
            files, raw = [("The table", self._inline(raw))], raw | {"depth": "depth", "value": "value"}
        parts = []
        for file, columns in files:
            try:
                depth_name, depth, depths = self._column(raw, file, columns, "depth", "m")
                value_name, value, values = self._column(raw, file, columns, "value", unit)
            except fb.PlaceError as error:  # cells are read only now
                raise self.record.problem(f"{file}, {error}") from None
            if not np.array_equal(depth.times, value.times):
                raise self.record.problem(f"In {file}, the depths and the values are not on the same rows. Name both.")
            for warning in (*depth.warnings, *value.warnings):
                differing = set(re.findall("'(.*?)'", warning)) if "`names_from`" in warning else {""}
                if not differing <= {depth_name, value_name}:  # rows of one date are meant to differ in these
                    b.warn(f"{file}: {warning}")
            for note in (*depth.notes, *value.notes):
                b.note(f"{file}: {note}")
            times = value.times + b.time.starts[0] if value.times.dtype.kind == "m" else value.times
            word, lines = ("row", range(1, len(times) + 1)) if value.lines is None else ("line", value.lines)
            parts.append((times.astype("M8[s]"), depths, values, [f"{file}, {word} {line}" for line in lines]))
        return Observations(*map(np.concatenate, zip(*parts)))

    def _inline(self, raw: dict[str, Any]) -> dict[str, fb.Series]:
        for key in raw:
            if key not in (known := ["file", "time", *_OWN_KEYS]):
                raise self.record.problem(f"Unknown key '{key}'. {fb.suggest(key, known)}", key)
        lists: list[Any] = [raw.get(key) for key in ("time", "depth", "value")]
        if not all(isinstance(items, list) and len(items) == len(lists[0]) for items in lists):
            raise self.record.problem("Give a `file`, or `time`, `depth` and `value` as lists of one length.")
        times = np.array([self._date(str(item), "observed", "time", i) for i, item in enumerate(lists[0])], "M8[s]")
        try:
            depths, values = (np.array(items, float).reshape(len(times)) for items in lists[1:])
        except (ValueError, TypeError):
            raise self.record.problem(
                "Depths and values should be plain numbers. Give their units as `depth_unit` and `unit`."
            ) from None
        return {"depth": fb.Series(times, depths), "value": fb.Series(times, values)}

    def _column(
        self, raw: dict[str, Any], file: str, columns: Mapping[str, fb.Series], key: str, target: str
    ) -> tuple[str, fb.Series, np.ndarray]:
        """The column that `key` names, or else the one that its heading suggests; and its numbers in `target`."""
        meaning, unit_key = ("depth", "depth_unit") if key == "depth" else (self.of.rpartition(".")[2], "unit")
        if key in raw:
            given = str(raw[key])
            names = [given] if given in columns else [name for name in columns if fb.fold(name) == fb.fold(given)]
            if not names:
                raise self.record.problem(f"{file} has no column '{given}'. {fb.suggest(given, list(columns))}", key)
        else:
            words = {*_WORDS.get(meaning, fb.fold(meaning)).split(), key}
            names = [name for name in columns if words & {*_words(name)} and not {"air", "secchi"} & {*_words(name)}]
            if len(names) > 1:  # oxygen is often given both as a concentration and as a saturation
                names = [name for name in names if _converts(_unit_in(name, columns[name]) or target, target)] or names
        if len(names) != 1:
            options = ", ".join(map(repr, (names or list(columns))[:12]))
            raise self.record.problem(
                f"It is unclear which column of {file} holds the {meaning}. Name one of {options} as `{key}: NAME`."
            )
        series = columns[names[0]]
        unit = str(raw.get(unit_key, _unit_in(names[0], series)))
        if not unit and target:
            raise self.record.problem(f"{file} gives no unit for '{names[0]}'. Add one, like `{unit_key}: {target}`.")
        try:
            return names[0], series, np.asarray(fb.convert(series.values, unit, target))
        except fb.InputError as error:
            raise self.record.problem(f"Column '{names[0]}': {error}", *raw.keys() & {unit_key}) from None
