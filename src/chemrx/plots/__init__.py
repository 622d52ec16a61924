"""Figures. Nothing else in the package draws."""
