"""Pages of the layout calculators."""
