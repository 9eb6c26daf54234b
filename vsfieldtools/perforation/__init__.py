"""Registering film scans on a sprocket hole: measure, decide, render."""
