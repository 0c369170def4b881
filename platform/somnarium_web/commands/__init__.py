"""The `somnarium` command, and its parts that work on a data folder."""
