"""What is common to every input file: telling its type, and decoding its text or cells."""
