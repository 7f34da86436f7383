"""Separation of a field into its regional and local parts, or by source."""
