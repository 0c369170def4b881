"""Deleting, restoring and purging whatever a study holds."""
