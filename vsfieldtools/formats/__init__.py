"""Every text file that is read or written. Nothing here imports VapourSynth or numba."""
