"""What a source's motion says of how it was made, and the command that undoes that."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.telecine.decide.cadence.rate import nominal_share
from vsfieldtools.telecine.measure.moire import is_resized_interlaced
from vsfieldtools.telecine.nodes.sampling import Sampler

PAIRS = 16  # Of frames, in which resized combing is sought.
LEAST_SURE = 0.5  # A rate is not named on less.


class Diagnosis(NamedTuple):
    share: Fraction | None  # Pictures for each frame, if there is film.
    confidence: float
    blended: bool = False
    resized: bool = False  # While it was interlaced.

    @property
    def names_a_cadence(self) -> bool:
        """Whether `ivtc` should be given its share. A new picture in every frame of NTSC is video, not film."""
        return self.share != 1 and self.confidence >= LEAST_SURE and not self.blended


def diagnose(clip: vs.VideoNode) -> Diagnosis:
    numbers = np.unique(np.linspace(0, clip.num_frames - 2, PAIRS).astype(int))[: clip.num_frames - 1].tolist()
    pairs = ((view(clip.get_frame(n)), view(clip.get_frame(n + 1))) for n in numbers)
    if is_resized_interlaced(pairs):
        return Diagnosis(None, 1.0, resized=True)
    sampler = Sampler(clip)
    if blending := sampler.blending():
        return Diagnosis(blending.share, blending.confidence, blended=True)
    return Diagnosis(*sampler.cadence())


def rate_word(share: Fraction, fps: Fraction) -> str:
    """What to give --rate for that share."""
    whole = round(share * fps)
    return str(whole) if whole != 25 and nominal_share(Fraction(whole), fps) == share else str(share * fps)
