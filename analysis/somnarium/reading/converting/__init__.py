"""Recordings of other formats, or in several files, are converted to a file that reads as fast as EDF."""
