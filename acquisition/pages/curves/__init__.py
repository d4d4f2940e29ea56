"""Pages of picked and computed travel-time curves."""
