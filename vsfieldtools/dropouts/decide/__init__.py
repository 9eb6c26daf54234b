"""Step two: telling damage from picture, with no VapourSynth."""
