"""A study's table of measures, and the questions that are asked of it."""
