"""Film brought to another rate, by repeating fields or frames or by blending them."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from scripts.bench.material.footage import in_memory
from vsfieldtools.telecine.pulldown import NTSC, interlace

PAL, SLOWED = Fraction(25), Fraction(1000, 1001)


class Conversion(NamedTuple):
    film: Fraction
    video: Fraction
    progressive: bool = False
    # The time over which one picture gives way to the next, in pictures; or "box", which is that of a field.
    ramp: float | str = 0
    via_ntsc: bool = False

    def mixtures(self, frames: int, phase: float) -> np.ndarray:
        """By field and picture, its share."""
        samples = np.arange(2 * frames) // (1 + self.progressive)
        pace = float(self.film / self.video) / (2 - self.progressive)
        places, width = phase + pace * samples, pace if self.ramp == "box" else self.ramp
        ramps = np.arange(math.ceil(places[-1]) + 2) - 0.00137  # No field falls on one.
        ramps = np.ceil(ramps * 2.5) / 2.5 - 0.1 if self.via_ntsc else ramps
        ramps[0] = -np.inf
        return -np.diff(np.clip((places[:, None] - ramps) / max(width, 1e-9) + 0.5, 0, 1), axis=1)

    def applied(self, film: vs.VideoNode, mixtures: np.ndarray) -> vs.VideoNode:
        firsts = (mixtures > 0).argmax(axis=1).tolist()
        fields = [
            film[k] if shares[k] == 1 else film[k].std.Merge(film[k + 1], 1 - shares[k])
            for k, shares in zip(firsts, mixtures, strict=True)
        ]
        video = interlace(vs.core.std.Splice(fields), range(len(fields)), rate=self.video)
        return in_memory(video.std.SetFieldBased(0) if self.progressive else video)


UNBLENDED = {
    "24 in 25, by fields": Conversion(Fraction(24), PAL),
    "24 in 25, by frames": Conversion(Fraction(24), PAL, True),
    "25 in 29.97, by fields": Conversion(25 * SLOWED, NTSC),
    "25 in 29.97, by frames": Conversion(25 * SLOWED, NTSC, True),
    "20 in 29.97, by fields": Conversion(20 * SLOWED, NTSC),
    "20 in 25, by frames": Conversion(Fraction(20), PAL, True),
    "18 in 29.97, by fields": Conversion(18 * SLOWED, NTSC),
    "18 in 25, by fields": Conversion(Fraction(18), PAL),
    "16 in 29.97, by frames": Conversion(16 * SLOWED, NTSC, True),
    "16 in 25, by fields": Conversion(Fraction(16), PAL),
    "24 in 29.97, by fields": Conversion(24 * SLOWED, NTSC),
    "18.6 in 30, drifting": Conversion(Fraction(93, 5), Fraction(30), True),
}
BLENDED = {
    "24 to 50i": Conversion(Fraction(24), PAL, ramp="box"),
    "24 to 50i, always mixing": Conversion(Fraction(24), PAL, ramp=1),
    "25 to 60i": Conversion(Fraction(25), NTSC, ramp="box"),
    "23.976 by way of NTSC to 50i": Conversion(24 * SLOWED, PAL, ramp=0.4, via_ntsc=True),
    "24 to 29.97p": Conversion(24 * SLOWED, NTSC, True, "box"),
    "24 to 25p": Conversion(Fraction(24), PAL, True, "box"),
}
