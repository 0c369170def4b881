"""Signing up, one's own account, and the administrator's page."""
