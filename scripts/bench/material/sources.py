"""Clips that were made in each of the ways that `ft.diagnose` tells apart."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains
from scripts.bench.material.chains import Random
from scripts.bench.material.conversions import BLENDED, PAL, SLOWED, UNBLENDED, Conversion
from scripts.bench.material.footage import in_memory
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import NTSC

type Pictures = Callable[[int, bool], vs.VideoNode]  # Gives that many; they may be held as in animation, if allowed.

FILM = 24 * SLOWED


class Making(NamedTuple):
    kind: str
    conversion: Conversion
    chance: float  # Beside the others, in the fit.
    dropping: bool = False  # Whether frames were left out at a steady pace.
    averaged: bool = False  # Whether each frame's two fields were mixed into one picture.


MAKINGS = {
    "25p": Making("progressive", Conversion(PAL, PAL, True), 5),
    "29.97p": Making("progressive", Conversion(NTSC, NTSC, True), 7),
    "29.97p with frames dropped": Making("progressive", Conversion(NTSC, NTSC, True), 4, dropping=True),
    "25p with frames dropped": Making("progressive", Conversion(PAL, PAL, True), 1, dropping=True),
    "59.94p": Making("progressive", Conversion(2 * NTSC, 2 * NTSC, True), 1.5),
    "25p in 50i": Making("progressive", Conversion(PAL, PAL), 4),
    "29.97p in 60i": Making("progressive", Conversion(NTSC, NTSC), 2),
    "60i": Making("video", Conversion(2 * NTSC, NTSC), 10),
    "50i": Making("video", Conversion(2 * PAL, PAL), 10),
    **{name: Making("film", conversion, 1.3) for name, conversion in UNBLENDED.items()},
    "24 in 29.97, by fields": Making("film", Conversion(FILM, NTSC), 10),
    "24 in 29.97, by frames": Making("film", Conversion(FILM, NTSC, True), 6),
    "24 in 59.94p": Making("film", Conversion(FILM, 2 * NTSC, True), 1.5),
    **{name: Making("blended", conversion, 2.5) for name, conversion in BLENDED.items()},
    "25 to 29.97p": Making("blended", Conversion(25 * SLOWED, NTSC, True, "box"), 2.5),
    "3:2 with its fields averaged": Making("blended", Conversion(FILM, NTSC), 2.5, averaged=True),
    "60i, resized": Making("resized", Conversion(2 * NTSC, NTSC), 5),
    "3:2, resized": Making("resized", Conversion(FILM, NTSC), 3),
}


def on_ones(footage: vs.VideoNode) -> vs.VideoNode:
    """Without the frames that only repeat the one before, as a cartoon's do."""
    small = np.array([view(frame) for frame in footage.resize.Bilinear(96, 64, vs.GRAYS).frames()])
    steps = np.pad(np.abs(np.diff(small, axis=0)).max(axis=(1, 2)), 2, constant_values=0)
    new = steps[2:-2] > np.lib.stride_tricks.sliding_window_view(steps, 5).max(axis=1) / 3
    return footage.std.SelectEvery(footage.num_frames, [0, *(np.flatnonzero(new) + 1).tolist()], modify_duration=False)


def made(making: Making, pictures: Pictures, frames: int, random: Random) -> vs.VideoNode:
    """The video, after a signal chain that is drawn at random."""
    conversion = making.conversion
    mixtures = conversion.mixtures(frames, random.uniform(0.05, 0.95))
    count, may_hold = mixtures.shape[1] + 1, making.kind in ("film", "progressive") and conversion.film in (FILM, PAL)
    film = pictures(count * 4 // 3 + 1 if making.dropping else count, may_hold)
    if making.dropping:
        film = film.std.SelectEvery(cycle := int(random.integers(4, 9)), range(cycle - 1), modify_duration=False)
    video = conversion.applied(in_memory(film), mixtures)
    if making.averaged:
        video = video.std.SetFieldBased(0).std.Convolution([1, 2, 1], mode="v")
    if making.kind == "resized" or (conversion.progressive and random.random() < 0.15):
        scale = random.choice([0.75, 1.2, 1.5, 1.125, random.uniform(0.65, 0.92), random.uniform(1.08, 2.25)])
        video = video.std.SetFieldBased(0).resize.Bicubic(height=round(scale * video.height / 4) * 4)
    progressive = not video.get_frame(0).props["_FieldBased"]
    steps = chains.drawn(random, ntsc=video.height == 480 and conversion.video == NTSC, progressive=progressive)
    video = chains.through(video, steps, int(random.integers(1 << 30)))
    return video.std.SetFieldBased(0) if random.random() < 0.3 else video  # Flags get lost.


def is_right(making: Making, rate: Fraction) -> bool:
    return abs(rate / making.conversion.film - 1) < 0.01
