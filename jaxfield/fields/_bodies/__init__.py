"""Models of a few bodies, placed under a survey and fitted to it."""
