"""Scoring candidates, and searching for the best."""
