"""Iterative minimizers, the loops around them, and derivatives of their minima."""
