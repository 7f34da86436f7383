"""Inversion of a survey for a 3-D model on a mesh, or for the depth of a contact."""
