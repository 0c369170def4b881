"""The geometry of scalp maps."""
