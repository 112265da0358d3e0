"""Operating rules and policies."""
