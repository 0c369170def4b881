"""Write recordings and scorings again, as files that other programs read."""
