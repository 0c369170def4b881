"""Find a name wherever a study holds it, and replace it."""
