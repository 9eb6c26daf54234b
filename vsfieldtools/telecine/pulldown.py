"""Telecine itself, for making clips whose truth is known."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

import vapoursynth as vs

from vsfieldtools.host.planes import view

NTSC = Fraction(30000, 1001)


def spread(pictures: int, pattern: Sequence[int] = (2, 3)) -> list[int]:
    """The picture in each field when pictures last for the pattern's numbers of fields in turn."""
    return [picture for picture, run in zip(range(pictures), itertools.cycle(pattern)) for _ in range(run)]


def interlace(film: vs.VideoNode, fields: Sequence[int], *, tff: bool = True, rate: Fraction = NTSC) -> vs.VideoNode:
    """Video whose field i comes from `film[fields[i]]`. An odd field at the end is left out."""
    count = len(fields) // 2
    first, second = (
        film.std.SelectEvery(max(2, film.num_frames), list(fields[k : 2 * count : 2]), modify_duration=False)
        for k in range(2)
    )

    def weave(n: int, f: list[vs.VideoFrame]) -> vs.VideoFrame:
        frame = f[0].copy()
        for plane in range(frame.format.num_planes):
            view(frame, plane)[int(tff) :: 2] = view(f[1], plane)[int(tff) :: 2]
        return frame

    video = first.std.ModifyFrame([first, second], weave).std.SetFieldBased(vs.FIELD_TOP if tff else vs.FIELD_BOTTOM)
    return video.std.AssumeFPS(fpsnum=rate.numerator, fpsden=rate.denominator)
