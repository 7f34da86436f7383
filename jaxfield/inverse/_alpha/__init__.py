"""The choice of alpha, the regularization weight."""
