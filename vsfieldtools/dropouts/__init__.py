"""Finding and mending tape dropouts."""
