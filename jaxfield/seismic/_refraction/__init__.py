"""First breaks: picking them, and inverting them for layers."""
