"""The store of files: where it is, whose it is, and whether each file is still whole."""
