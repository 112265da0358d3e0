"""The adapter for Parquet. It hands the table reader the same columns as text, so that both know the same shapes."""

import functools
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader, distinct
from forebay_adapters.tables.adapter import Table

MOST_CELLS = 30_000_000
MOST_UNPACKED = 500_000_000


class Parquet(Table):
    """A table in Parquet, wide or long. Its settings are those of `table`."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 90 if head.startswith(b"PAR1\x15") or (head.startswith(b"PAR1") and b"\0" in head) else 0

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        return self._through_text(path, Table.read, dated=True)

    def read_columns(self, path: Path) -> Mapping[str, fb.Series]:
        return self._through_text(path, Table.read_columns, dated=False)

    def _through_text(
        self, path: Path, read: Callable[[Table, Path], Mapping[str, fb.Series]], dated: bool
    ) -> Catalogue:
        frame, notes = _load(path)
        warnings: list[str] = []
        if dated and not self.time:
            frame, warnings = _with_one_time(frame, self.names_from)
        known = {"separator": ",", "decimal": ".", "encoding": "utf-8", "header_row": 1}
        known |= {"time_across": False} if any(kind.kind == "M" for kind in frame.dtypes) else {}
        options = self.model_copy(update={key: value for key, value in known.items() if getattr(self, key) is None})
        with tempfile.TemporaryDirectory(prefix="forebay-") as folder:
            pd.DataFrame({name: _cells(frame[name]) for name in frame}).to_csv(
                text := Path(folder, "table.csv"), index=False, lineterminator="\n"
            )
            found = read(options, text)

        def series(name: str) -> fb.Series:
            own = found[name]
            return replace(own, notes=(*own.notes, *notes), warnings=(*own.warnings, *warnings))

        def alias(name: str) -> Reader | None:
            return functools.partial(series, name) if name in found else None

        catalogue = Catalogue(alias)
        for name in found:
            catalogue.add(name, functools.partial(series, name))
        return catalogue


def _load(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Columns of single values, the index first, headed with any unit that the file gives."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            about = pq.read_metadata(file)
            groups = [about.row_group(i) for i in range(about.num_row_groups)]
            # Not by column chunk: Arrow aborts the process when it is asked about a damaged one.
            cells = max(about.num_rows, sum(abs(group.num_rows) for group in groups)) * about.num_columns
            _check_size(cells, sum(abs(group.total_byte_size) for group in groups))
            schema = about.schema.to_arrow_schema()
            kept = [f.name for f in schema if not (pa.types.is_nested(f.type) or "binary" in str(f.type))]
            # As a dictionary, a long text that is repeated takes its room once.
            table = pq.ParquetFile(file, read_dictionary=kept).read(kept, use_threads=False)
        _check_size(cells, sum(_text_size(chunk) for column in table.columns for chunk in column.chunks))
        table.validate(full=True)
        frame = table.to_pandas(date_as_object=False, use_threads=False)
        units = frame.attrs["units"] if isinstance(frame.attrs.get("units"), dict) else {}
        for field in schema:
            if unit := (field.metadata or {}).get(b"units") or (field.metadata or {}).get(b"unit"):
                units[field.name] = unit.decode()
        columns = _columns(frame, units)
    except (fb.InputError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # Arrow and pandas raise many kinds on damaged metadata
        reason = " ".join(str(error).split())[:200]
        raise fb.InputError(f"This is not a whole Parquet file ({reason}). Export or copy it again.") from None
    if columns.empty:
        raise fb.InputError("The table has no rows, or no columns of single values. Export it again, flattened.")
    left = [name for name in schema.names if name not in kept]
    return columns, [f"columns of lists, structures or bytes are left out: {', '.join(left)}."] * bool(left)


def _check_size(cells: int, size: int) -> None:
    if cells > MOST_CELLS or size > MOST_UNPACKED:
        raise fb.InputError(
            f"The table has {cells:,} cells and unpacks to {size / 1e6:,.0f} MB, past the limit of {MOST_CELLS:,} "
            f"cells or {MOST_UNPACKED // 10**6} MB. Export only the columns and years that you need."
        )


def _text_size(chunk: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(chunk.type) or "string" not in str(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _columns(frame: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    # An index of numbers without a name only counts rows.
    pairs = [(level.name or "time", level) for level in levels if level.name or level.dtype.kind not in "iu"]
    pairs += list(frame.items())
    headings, columns = [], []
    for label, cells in pairs:
        name = " ".join(" ".join(map(str, label if isinstance(label, tuple) else [label])).split())
        column, unit = pd.Series(cells).reset_index(drop=True), units.get(name)
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        elif column.dtype.kind == "m":
            column, unit = column.dt.total_seconds(), "s"
        headings.append(f"{name} [{unit}]" if unit and "[" not in name else name)
        columns.append(column)
    return pd.DataFrame(dict(zip(distinct(headings), columns)))


def _with_one_time(frame: pd.DataFrame, keys: str | list[str] | None) -> tuple[pd.DataFrame, list[str]]:
    """First the column of times that advances most. The others, such as when a row was revised, are left out."""
    named = [keys] if isinstance(keys, str) else keys or []
    counts = {name: frame[name].nunique() for name in frame if frame[name].dtype.kind == "M" and name not in named}
    if not counts:
        return frame, []
    clerical = re.compile("modif|updat|creat|revis|retriev|publi|ingest", re.I)
    time = max(counts, key=lambda name: (counts[name] > 1, not clerical.search(name), counts[name]))
    rivals = [name for name in counts if name != time and counts[name] > 1]
    warning = f"'{time}' is taken as the time, and not {' or '.join(map(repr, rivals))}. To choose, set `time`."
    return frame[[time, *(name for name in frame if name not in counts)]], [warning] * bool(rivals)


def _cells(column: pd.Series) -> Any:
    if column.dtype.kind == "b":
        return column.astype("Int8")
    if column.dtype.kind != "M":
        return column
    local, zone = column.dt.tz_localize(None).to_numpy(), ""
    present = ~np.isnat(local)
    days = (local == local.astype("M8[D]"))[present].all()
    if column.dt.tz is not None and not days:  # on the zone's standard time, which has the smallest offset
        universal = column.dt.tz_convert(None).to_numpy()
        offset = (local - universal)[present].min()
        minutes = int(offset / np.timedelta64(1, "m"))
        local = universal + np.timedelta64(minutes, "m")
        zone = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    nearest = (local + np.timedelta64(500, "ms")).astype("M8[s]")
    return np.where(present, np.char.add(np.datetime_as_string(nearest, "D" if days else "s"), zone), "")
