"""Recordings, scorings, events, sheets and folders, as labs have them. See docs/formats.md."""
