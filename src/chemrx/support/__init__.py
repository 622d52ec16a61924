"""What every stage shares: files, tables, seeds, random numbers, compiling and processes."""
