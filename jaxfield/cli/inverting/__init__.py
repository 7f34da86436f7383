"""The parts of `jaxfield invert`: its flags, and a plan for each kind of inversion."""
