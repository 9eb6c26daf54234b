"""Tape dropouts: measure, decide, render."""
