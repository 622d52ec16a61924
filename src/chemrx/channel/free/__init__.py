"""Free space, with a sphere as the receiver."""
