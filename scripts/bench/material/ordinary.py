"""Ordinary things that look like damage: titles in motion, fine lines, and small movers before a fixed camera.

Each takes 8-bit 4:2:0 pictures and gives as many. What is added moves with every picture.
"""

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont

from scripts.bench.material.chains import Random
from scripts.bench.material.footage import clip_of, in_memory, redrawn


def words(random: Random, letters: int) -> str:
    return "".join(random.choice(list("AEHILNORST  aemnors"), max(1, letters)))


def inked(film: vs.VideoNode, masks: list[np.ndarray], colour: list[int]) -> vs.VideoNode:
    ink = film.std.BlankClip(color=colour).std.CopyFrameProps(film)
    return film.std.MaskedMerge(ink, clip_of(masks), first_plane=True)


def titled(film: vs.VideoNode, random: Random) -> vs.VideoNode:
    """A title that zooms, rolls, crawls or fades, over the film, a still of it or black."""
    width, height, count = film.width, film.height, film.num_frames
    size, way = max(9, int(height / random.uniform(7, 24))), random.choice(["zoom", "zoom", "roll", "crawl", "fade"])
    card, pace = Image.new("L", (3 * width, 3 * height)), np.exp(random.uniform(-2, 1.3))
    middle = int(height * (1 + random.choice([0.5, 0.5, 0.15, 0.85, random.random()])))
    for y in range(0, 3 * height, int(size * random.uniform(1.3, 3))) if way == "roll" else [middle]:
        text = words(random, int(width / size * (5 if way == "crawl" else random.uniform(0.4, 1.5))))
        ImageDraw.Draw(card).text((3 * width // 2, y), text, 255, ImageFont.load_default(size), "mm")

    def mask(n: int) -> np.ndarray:
        swing = abs((n * pace + height / 2) % height - height / 2)
        zoom = 1 + (way == "zoom") * (swing / height * 2 - 0.3)
        x, y = 1.5 * width + (way == "crawl") * min(swing, width), 1.5 * height + (way == "roll") * swing
        box = [x - width / zoom / 2, y - height / zoom / 2, x + width / zoom / 2, y + height / zoom / 2]
        strength = np.clip(0.5 + np.sin(n * pace / 6), 0, 1) if way == "fade" else 1
        return strength * np.asarray(card.resize((width, height), Image.BICUBIC, box))

    behind = [film, film[0] * count, film.std.BlankClip(color=[16, 128, 128])][random.integers(3)]
    return in_memory(inked(behind, [mask(n) for n in range(count)], [int(random.choice([235, 235, 180])), 128, 128]))


def with_blinds(film: vs.VideoNode, random: Random, finest: float = 2) -> vs.VideoNode:
    """Level lines at least `finest` rows apart, which sink or rise, in a part of the film or of a still."""
    period, depth = max(finest, random.choice([4, 4, 2, 3, random.uniform(2, 9)])), random.uniform(10, 60)
    pace = random.choice([1, -1, random.uniform(-2, 2), random.uniform(-0.4, 0.4)])
    high, wide = (int(size * random.uniform(0.1, 0.7)) for size in (film.height, film.width))
    top, left = int(random.integers(film.height - high)), int(random.integers(film.width - wide))
    travels, slant = random.random() < 0.5, random.choice([0, random.normal(0, 0.05)])

    def draw(luma: np.ndarray, n: int) -> None:
        rows = np.arange(high) + top + travels * int(n * pace)
        phases = (rows - n * pace)[:, None] + slant * np.arange(wide)
        luma[rows % film.height, left : left + wide] = 128 + depth * np.cos(2 * np.pi * phases / period)

    return redrawn(film if random.random() < 0.4 else film[0] * film.num_frames, draw)


def fixed_camera(film: vs.VideoNode, random: Random, slowest: float = 0) -> vs.VideoNode:
    """The first picture, with up to four pieces of it travelling across by at least `slowest` pixels a picture."""
    movers = [
        (
            int(film.height * random.uniform(0.03, 0.2)) + 2,
            int(film.width * random.uniform(0.03, 0.2)) + 2,
            random.random(2) * (film.height, film.width),
            random.normal(0, (1.5, 6)) * (random.random() < 0.5, 1),
            random.choice([-1, 1]) * random.uniform(10, 80),
        )
        for _ in range(random.integers(1, 5))
    ]

    def draw(luma: np.ndarray, n: int) -> None:
        pieces = [luma[-high:, :wide] + shade for high, wide, _, _, shade in movers]
        for piece, (high, wide, start, speed, _) in zip(pieces, movers, strict=True):
            y, x = np.rint(start + n * np.add(speed, (0, np.copysign(slowest, speed[1])))).astype(int)
            luma[np.ix_((y + np.arange(high)) % film.height, (x + np.arange(wide)) % film.width)] = piece

    return redrawn(film[0] * film.num_frames, draw)
