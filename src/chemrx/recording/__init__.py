"""Decode a measured signal: find its pilot, follow its clock and baseline, and decide its symbols."""
