"""Delft3D's output and input files, and plain CF NetCDF."""
