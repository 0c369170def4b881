"""Scalp maps of any measure that has channels."""
