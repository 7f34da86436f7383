"""Several surveys and components in one inversion, for one property or for two."""
