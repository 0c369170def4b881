"""Spindles and slow waves: finding them, and relating them to the shape of an epoch."""
