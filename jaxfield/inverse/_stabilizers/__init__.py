"""Regularization terms, which say what kind of model is preferred."""
