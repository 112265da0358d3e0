"""The Python interface: the only place that knows every layer."""
