"""Fitting the package's models."""
