"""Simulating and optimizing a study, and the run that comes of it."""
