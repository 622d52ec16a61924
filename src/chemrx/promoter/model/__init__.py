"""A promoter model, its inputs, and its solution."""
