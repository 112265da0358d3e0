"""Temperature and oxygen in a column of layers."""
