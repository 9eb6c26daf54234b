"""Registering film scans on a sprocket hole."""
