"""Step three: mending."""
