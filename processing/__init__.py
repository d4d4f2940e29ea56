"""Data types and pure numerics: arrays in, frozen results out, and no I/O."""
