"""Power spectra of epochs."""
