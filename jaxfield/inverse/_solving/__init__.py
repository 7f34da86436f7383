"""One inversion: a problem, the search for its alpha, and the loops that drive them."""
