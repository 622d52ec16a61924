"""A cylinder with Poiseuille flow, with a slice of it as the receiver."""
