"""A measured signal: its pilot, its clock and baseline, and the decisions on its symbols."""
