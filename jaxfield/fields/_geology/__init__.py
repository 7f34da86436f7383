"""What a geologist knows, as the references, weights and bounds of a mesh inversion."""
