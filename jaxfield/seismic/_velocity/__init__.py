"""Velocity from reflections."""
