"""Models of the earth, and the saved state of the runs that make them."""
