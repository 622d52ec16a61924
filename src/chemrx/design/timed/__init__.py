"""Design a circuit with a sense of time: its timer, its weights, and any clock of its own."""
