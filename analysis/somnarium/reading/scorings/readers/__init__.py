"""One reader for each family of files. Each turns its layout into timelines, and interprets no label."""
