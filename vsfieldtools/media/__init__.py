"""Opening sources, and writing video."""
