"""Time series in XML: Delft-FEWS PI and WaterML 2."""
