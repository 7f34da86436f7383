"""The parts of `jaxfield plot`: finding a saved result, and reading each kind for its figure."""
