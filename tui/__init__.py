"""The console: it shows state and sends commands, and computes nothing."""
