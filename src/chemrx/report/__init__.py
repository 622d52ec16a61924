"""One HTML page that holds the claims, the figures and the provenance."""
