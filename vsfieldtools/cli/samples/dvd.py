"""A DVD title: film in 3:2 pulldown, with an edit that leaves one picture only a single field."""

import vapoursynth as vs

from vsfieldtools.cli.samples.scene import numbered_film
from vsfieldtools.telecine.pulldown import interlace, spread

WIDTH = 720
FIELDS = [2, 3] * 18 + [4, 1] + [2, 3] * 13  # How many each picture lasts.


def title() -> vs.VideoNode:
    video = interlace(numbered_film(WIDTH, len(FIELDS)), spread(len(FIELDS), FIELDS))
    return video.std.SetFrameProps(_SARNum=8, _SARDen=9)
