"""Grids and profiles, one format to a file."""
