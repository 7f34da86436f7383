"""Head waves, whose spectra are a source's factor times a receiver's."""
