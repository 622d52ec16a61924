"""The tuner, which finds the constants with the fewest errors within a budget."""
