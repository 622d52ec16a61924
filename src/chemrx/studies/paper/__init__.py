"""Reproduce the results of the paper, and check its claims. Each study gives tables only."""
