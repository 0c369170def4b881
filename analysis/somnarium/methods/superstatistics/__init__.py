"""Sleep EEG as a random walk whose parameters drift (Metzner et al. 2021)."""
