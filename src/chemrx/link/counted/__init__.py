"""Error rates of single symbols, by counting the errors."""
