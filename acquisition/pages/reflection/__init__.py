"""Pages of reflection work: velocities, gathers, spectra, the stack, its fold and its trend."""
