"""Data on grids, as the operators take them: their coordinates, gaps and edges."""
