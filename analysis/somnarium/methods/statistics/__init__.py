"""The tests and mixed models that all analyses share."""
