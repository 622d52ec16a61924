"""Time courses of any model."""
