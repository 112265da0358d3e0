"""WEAP's files and expressions."""
