"""A folder of a lab's files: what each one is, and which belong together."""
