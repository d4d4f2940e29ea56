"""The demo, and simulated instruments for other processes and for tests."""
