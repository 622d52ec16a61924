"""Media with no grid: each molecule goes from one change of `S` to the next, by its own law."""
