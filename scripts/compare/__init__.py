"""Comparing what an earlier commit and the working tree make of the same inputs."""
