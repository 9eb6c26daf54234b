"""Step two: from numbers to decisions, with no pixels and no VapourSynth."""
