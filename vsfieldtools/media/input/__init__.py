"""Opening files and discs, reading their packets, and keeping their clock."""
