"""The reflection flow."""
