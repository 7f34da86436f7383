"""What is minimized: the data's misfit, as a function of one flat, scaled vector."""
