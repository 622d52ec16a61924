"""Quick stand-ins for whole runs, which a family may bring to the tuner."""
