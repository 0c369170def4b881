"""How files come in: upload, pairing and confirming."""
