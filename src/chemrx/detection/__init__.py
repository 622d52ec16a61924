"""Decide which symbol was sent, and count the errors."""
