"""Step one: from pixels to numbers."""
