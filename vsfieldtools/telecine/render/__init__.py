"""Step three: from decisions to frames."""
