"""What every floor uses: array types, compiling, limits and small pieces of English."""
