"""Gravity and magnetic fields of contacts between layers, and of terrain."""
