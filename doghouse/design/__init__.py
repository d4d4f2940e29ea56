"""The calculators of `doghouse design`. Each module has `register(app)` and imports lazily."""
