"""Step two: each frame's pan, with no pixels and no VapourSynth."""
