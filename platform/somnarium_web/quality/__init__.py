"""The quality board: what is wrong with each night, and what members decide about it."""
