"""What numbers mean: their quantity, unit, place and height. No reader guesses these by itself."""
