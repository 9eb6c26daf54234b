"""The example scripts, the benchmarks and the fit."""
