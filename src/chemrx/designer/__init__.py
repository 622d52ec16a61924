"""`chemrx design`: try the circuits that suit a link, keep one, and say how good it is."""
