"""From a file's bytes to lines, numbers and TOML, however it was saved."""
