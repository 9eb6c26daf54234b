"""Conversions that mixed neighbouring pictures."""
