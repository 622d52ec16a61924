"""Fit promoter models to time courses. `chemrx.promoter.api` is the way in."""
