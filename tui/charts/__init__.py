"""Charts in the terminal: images in half blocks, lines in braille, points as markers."""
