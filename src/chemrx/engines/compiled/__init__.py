"""Gillespie's algorithm as machine code, generated from a model's math."""
