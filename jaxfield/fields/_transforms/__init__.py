"""Filters of grids and profiles: continuation, derivatives, reduction to the pole."""
