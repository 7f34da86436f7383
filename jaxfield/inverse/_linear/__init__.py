"""Linear fits with a matrix: plain, damped and sparse."""
