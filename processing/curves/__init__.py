"""Travel-time curves: forward times, and what a picked reflection tells."""
