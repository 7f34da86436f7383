"""Where JAX's transformations need help: with leaves, with derivatives and with LAPACK."""
