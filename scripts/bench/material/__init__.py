"""Clips whose truth is known, and the damage that is done to them."""
