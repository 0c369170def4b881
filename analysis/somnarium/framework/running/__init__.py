"""Run the steps of an analysis, on this machine or on a worker."""
