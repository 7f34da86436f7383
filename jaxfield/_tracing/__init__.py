"""Where JAX's transformations need help: with leaves, with derivative rules and with LAPACK."""
