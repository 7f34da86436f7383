"""Seismic traces, their geometry and their first breaks."""
