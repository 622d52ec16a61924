"""Models, an archive and a diagram for other tools."""
