"""Choose a receiver's coefficients for a channel."""
