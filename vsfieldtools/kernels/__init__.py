"""Compiling with numba, vectors, and pixel routines that several tools share."""
