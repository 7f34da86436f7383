"""From a table's columns and titles to stations in our units."""
