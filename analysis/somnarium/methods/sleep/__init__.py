"""A night as a whole: its limits, its phases and its statistics."""
