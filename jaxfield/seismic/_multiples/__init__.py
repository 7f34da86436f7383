"""Multiples of the sea's surface, and the wavelet that their removal needs."""
