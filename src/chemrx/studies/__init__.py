"""The paper's results, and the comparisons of receivers."""
