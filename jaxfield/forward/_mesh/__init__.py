"""Tensor meshes, and the linear operator from their cells to stations."""
