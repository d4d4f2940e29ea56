"""The blaster role, and Doghouse's own protocol for it (docs/blaster-protocol.md)."""
