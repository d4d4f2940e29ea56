"""Pages and documents of the near surface."""
