"""Measurements and inputs, from the files that users keep them in."""
