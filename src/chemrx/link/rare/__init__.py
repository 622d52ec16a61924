"""Error rates too small to count, by importance sampling and splitting."""
