"""HEC-DSS 7."""

from forebay_adapters.dss.adapter import Dss

__all__ = ["Dss"]
