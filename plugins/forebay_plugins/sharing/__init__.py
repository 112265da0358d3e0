"""Sharing water by priority: in each step, plan first and then simulate."""
