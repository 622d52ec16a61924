"""Detectors that count the molecules themselves, and need no circuit."""
