"""An analysis from a script, a notebook or the command line: its inputs, its run and its result."""
