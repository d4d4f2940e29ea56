"""Field software for land geophysics crews: the command line and the public API."""
