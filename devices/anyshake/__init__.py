"""The AnyShake Explorer's serial protocol, version 3."""
