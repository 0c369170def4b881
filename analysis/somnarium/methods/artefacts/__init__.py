"""Find artefacts as outliers among the epochs of a night, and doubt its polarity and its sleep."""
