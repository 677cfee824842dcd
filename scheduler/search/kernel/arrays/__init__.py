"""The work that is left, as arrays."""
