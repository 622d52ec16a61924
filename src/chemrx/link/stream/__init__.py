"""Symbols sent back to back, each into what the earlier ones left in the medium."""
