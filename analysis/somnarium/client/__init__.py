"""The site's API from Python. See docs/api.md."""
