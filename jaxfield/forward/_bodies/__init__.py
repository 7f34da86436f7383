"""Gravity and magnetic fields of bodies, one shape to a file, and of models made of them."""
