"""The survey file: what the crew means to do, and with which instruments."""
