"""The built-in layouts, by their `type`."""

from forebay_adapters.layouts.blocks import Nve, Zrxp
from forebay_adapters.layouts.brazil import Ana, Ons
from forebay_adapters.layouts.cdec import Cdec, CdecOld
from forebay_adapters.layouts.declared import Camels, Cedex, Ehyd, Grdc, Ideam, Nrfa
from forebay_adapters.layouts.entsoe import Entsoe
from forebay_adapters.layouts.ghcn import Ghcn
from forebay_adapters.layouts.usgs import UsgsRdb
from forebay_adapters.layouts.wsc import Wsc

LAYOUTS: dict[str, type] = {
    "ana": Ana, "camels": Camels, "cdec": Cdec, "cdec_old": CdecOld, "cedex": Cedex, "ehyd": Ehyd, "entsoe": Entsoe,
    "ghcn": Ghcn, "grdc": Grdc, "ideam": Ideam, "nrfa": Nrfa, "nve": Nve, "ons": Ons, "usgs_rdb": UsgsRdb, "wsc": Wsc,
    "zrxp": Zrxp,
}  # fmt: skip
