"""Running Python inside VapourSynth."""
