"""Migration and its adjoints."""
