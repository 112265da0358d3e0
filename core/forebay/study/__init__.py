"""The study file: its text, its overrides, and its checked contents."""
