"""Scans as image files: which there are, reading them, and writing results like them."""
