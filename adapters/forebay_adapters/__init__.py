"""Forebay's built-in file formats. They register as any other plugin does."""

from typing import TYPE_CHECKING, Any

import forebay as fb

if TYPE_CHECKING:
    from forebay_adapters.layouts.base import Layout

__all__ = ["Layout"]


def __getattr__(name: str) -> Any:
    """`Layout` brings pandas with it, so it is imported only for a plugin that asks."""
    if name != "Layout":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from forebay_adapters.layouts.base import Layout

    return Layout


@fb.hookimpl
def forebay_components() -> dict[str, type]:
    from forebay_adapters.delft3d.adapter import Delft3d
    from forebay_adapters.dss import Dss
    from forebay_adapters.layouts.known import LAYOUTS
    from forebay_adapters.parquet import Parquet
    from forebay_adapters.tables.adapter import Table
    from forebay_adapters.tables.writers import Csv, Excel
    from forebay_adapters.weap.adapter import Weap
    from forebay_adapters.xml_series.pi import PiXml
    from forebay_adapters.xml_series.waterml import WaterMl

    return {
        "table": Table,
        "weap": Weap,
        "delft3d": Delft3d,
        "dss": Dss,
        "parquet": Parquet,
        "pi_xml": PiXml,
        "waterml": WaterMl,
        "csv": Csv,
        "excel": Excel,
        **LAYOUTS,
    }


@fb.hookimpl
def forebay_expression(text: str) -> dict[str, Any] | None:
    from forebay_adapters.weap import expressions

    return expressions.parse(text)
