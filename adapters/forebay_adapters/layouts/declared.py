"""Layouts that need little more than their declarations."""

import re
from collections.abc import Iterator

import numpy as np

from forebay_adapters.layouts.base import Layout
from forebay_adapters.layouts.cells import dates_in, existing, whole_numbers
from forebay_adapters.layouts.column import Column
from forebay_adapters.tables.dates import assemble


class Grdc(Layout):
    """The daily and monthly station files of the Global Runoff Data Centre."""

    signature = r"^[^\w\n]*(Title:\s+GRDC STATION DATA FILE|GRDC-No\.:)"
    starts_at = r'^"?YYYY-MM-DD\W+hh:mm'
    value_columns = "Value|Original|Calculated"
    unit_at = r"^[^\w\n]*Unit(?: of measure)?:\s*(\S+)"
    aliases_at = (r"^[^\w\n]*GRDC-No\.:\s*(\d+)", r"^[^\w\n]*Station:(.*)")
    spellings = {"m?/s": "m3/s", "m\ufffd/s": "m3/s"}
    defaults = {"decimal": "."}

    def rewrite(self, text: str) -> str:
        return re.sub(r"^(\d{4}-\d\d)-00", r"\1-01", text, flags=re.M)  # day 0 is the month as a whole


class Nrfa(Layout):
    """The CSV files of the United Kingdom's National River Flow Archive."""

    signature = r'^"?dataType"?[,;\t]"?(name|units)"?[,;\t]'
    starts_at = r'^"?\d+[-/.]\d'
    headings = ("time", "value", "flag")
    value_columns = "value"
    name_at = r'^"?dataType\W+name[",;\t]+(.*)'
    unit_at = r'^"?dataType\W+units[",;\t]+(.*)'
    # `last` is the word above the values, which a table without a layout is named by.
    aliases_at = (
        r"^\W?dataType\W+id\W+(.*)",
        r"^\W?dataType\W+parameter\W+(.*)",
        r"^\W?station\W+id\W+(.*)",
        r"^\W?station\W+name\W+(.*)",
        r"^\W?data\W+(last)\b",
    )
    defaults = {"decimal": ".", "day_first": True}


class Ehyd(Layout):
    """The exports of eHYD, Austria's hydrographic archive."""

    signature = r'^"?(HZB-Nummer|Exportzeitreihe):'
    starts_at = r'^"?\d+[-/.]\d+[-/.]\d+[ T]+\d\d?:\d\d'  # the preamble's dates have no time of day
    headings = ("Zeit", "Werte")
    unit_at = r'^"?Einheit:[\s";,\[]*([^\]\n;]*)'
    aliases_at = (r"^\W?Exportzeitreihe:\W*(\w+)", r"^\W?Messstelle:(.*)", r"^\W?HZB-Nummer:(.*)")
    spellings = {"m ü.A.": "m", "m ü. A.": "m"}
    gaps = ("Lücke", "Luecke", "L\ufffdcke")
    defaults = {"decimal": ",", "day_first": True}

    def columns(self, text: str) -> Iterator[Column]:
        for column in super().columns(text):
            column.decimal = None if ";" in text else "."  # older exports have spaces and points
            yield column


class Ideam(Layout):
    """The exports of Colombia's IDEAM: both forms from DHIME, and that of its open data."""

    signature = r"(?i)^(?=.*\bCodigoEstacion\b)(?=.*\bFecha(Observacion)?\b).*\bValor(Observado)?\b"
    time_column = "Fecha(Observacion)?"
    value_columns = "Valor(Observado)?"
    key_columns = (
        ["CodigoEstacion", "NombreEstacion"],
        ["Etiqueta", "Parametro", "CodigoSensor", "DescripcionSerie", "DescripcionSensor", "IdParametro", "Variable"],
    )
    unit_column = "Unidad(Medida)?"
    known_units = {"Q_.*": "m3/s", "PTPM_.*": "mm"}
    defaults = {"decimal": "."}

    def columns(self, text: str) -> Iterator[Column]:
        for column in super().columns(text):
            station = column.labels[0]
            station.append(re.sub(r"\s*\[\d+\]$", "", station[-1]))  # its name without its code
            yield column


class Cedex(Layout):
    """The daily and monthly tables of Spain's yearbook of gaugings, from CEDEX."""

    signature = r"(?i)^(?=.*\b(ref_ceh|indroea)\b).*\b(fecha|anomes)\b"
    time_column = "fecha|anomes"
    value_columns = r"(?!tipo|orig|.*_id$|dia|num).+"
    key_columns = (["ref_ceh", "indroea"],)
    known_units = {"caudal|qmedmes": "m3/s", "altura|hmedmes": "m", "reserva|resmes|salmes|entmes": "hm3"}
    defaults = {"decimal": ".", "day_first": True}

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is None or not grid.find("anomes"):
            yield from super().columns(text)
            return
        year, month = np.divmod(
            whole_numbers(grid.column("anomes"), grid.lines, "a year and month", 100001, 999912), 100
        )
        for column in self.columns_of(grid, existing(assemble(year, month), grid.lines), text):
            if column.names[0].lower() == "resmes" and self.sampling is None:
                column.warnings.append("resmes is the storage at a month's end. To use it so, set `sampling: ends`.")
            yield column


class Camels(Layout):
    """The streamflow files of CAMELS for the United States, in cubic feet per second."""

    signature = r"\A\s*(\d{8}[ \t]+[12]\d{3}[ \t]+\d\d?[ \t]+\d\d?[ \t]+-?\d+\.\d\d[ \t]+[AMP](:\S+)?[ \t]*(\n|\Z))"
    starts_at = r"\d"
    headings = ("gauge", "year", "month", "day", "column 5", "flag")
    value_columns = "column 5"
    key_columns = (["gauge"],)
    known_units = {"column 5": "ft3/s"}
    defaults = {"decimal": ".", "separator": "space"}

    def columns(self, text: str) -> Iterator[Column]:
        if (grid := self.grid(text)) is not None:
            for column in self.columns_of(grid, dates_in(grid, "year", "month", "day"), text):
                column.names += ["flow", "streamflow", "discharge", "QObs"]
                yield column
