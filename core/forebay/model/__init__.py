"""A checked study as a graph of signals."""
