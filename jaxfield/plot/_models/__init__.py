"""Figures of models on a mesh: what is drawn, where it is cut, the panels, and whole figures."""
