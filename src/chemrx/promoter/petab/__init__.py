"""A fit as a PEtab problem."""
