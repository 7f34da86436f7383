"""Draws from the posterior, by solving again with perturbed data and references."""
