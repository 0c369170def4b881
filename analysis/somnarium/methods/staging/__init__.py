"""Predict a hypnogram, and measure how well it agrees with a scorer."""
