"""Read EDF, EDF+ and BDF recordings as labs have them."""
