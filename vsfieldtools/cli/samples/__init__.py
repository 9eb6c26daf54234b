"""Drawn sources to try the commands on."""
