"""Drawing what tapes do to a picture. The dropout benchmark, the fit and the tests all damage their clips here.

Clips are arrays of floats by frame, row and column. The comets follow those on real blank tapes: a head that rises
within two pixels, and a tail that fades, often in pieces.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from scripts.bench.material.chains import Random

type Planes = list[np.ndarray]  # Luma, and chroma at half its width.

KINDS = ("speck", "comet", "white streak", "dark streak", "noise band", "repeated lines")


def spread_between(random: Random, low: float, high: float) -> float:
    """A number that is as likely to lie in any octave of the range."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _comet(line: np.ndarray, random: Random) -> None:
    along = np.arange(line.size)
    cover = np.minimum(1, random.uniform(1, 3) * np.exp(-random.uniform(1.5, 4) * along / line.size))
    cover *= np.minimum(1, (along + 1) / random.uniform(1, 3))
    if random.random() < 0.4:
        cover *= np.clip(1 + np.convolve(random.normal(0, 0.35, line.size + 3), np.ones(4), "valid"), 0, 1)
    line += cover * (random.uniform(190, 255) - line if random.random() < 0.5 else spread_between(random, 35, 190))
    if random.random() < 0.15:
        line[: random.integers(1, 4)] *= 0.3


def damage(field: np.ndarray, kind: str, random: Random, length: int = 0) -> None:
    """Damage one field's luma. Given a length, it is clear of the borders."""
    height, width = field.shape
    shortest, longest = {"speck": (4, 16), "comet": (12, width / 2), "repeated lines": (60, width)}.get(
        kind, (12, width)
    )
    across, down = (16, 7) if length else (0, 0)
    length = length or int(spread_between(random, shortest, longest))
    thick = int(random.integers(1, 8) if kind in KINDS[4:] else random.choice([1, 1, 1, 1, 1, 2]))
    y, x = random.integers(1 + down, height - thick - down), random.integers(across, width - across - length + 1)
    part = field[y : y + thick, x : x + length]
    if kind == "dark streak" or (kind == "speck" and random.random() < 0.15):
        part += (random.uniform(0, 30) - part) * random.uniform(0.5, 1)
    elif kind == "white streak":
        part += (random.uniform(200, 255) + random.normal(0, 3, length) - part) * random.uniform(0.6, 1)
    elif kind == "noise band":
        part += ndimage.gaussian_filter1d(random.normal(0, random.uniform(50, 130), part.shape), random.uniform(1, 3))
    elif kind == "repeated lines":
        part[:] = field[y - 1, x : x + length] + random.normal(0, random.choice([0, 1, 2]), part.shape)
    else:
        for line in part:
            _comet(line[random.integers(2) :], random)


def _fields(luma: np.ndarray) -> list[np.ndarray]:
    return [frame[parity::2] for frame in luma for parity in range(2)]


def scattered(kind: str) -> Callable[[Planes, Random], None]:
    def draw(planes: Planes, random: Random) -> None:
        rate = spread_between(random, 0.15, 4 if kind in KINDS[:2] else 0.8)
        for field in _fields(planes[0]):
            for _ in range(random.poisson(rate)):
                damage(field, kind, random)

    return draw


def dashes(planes: Planes, random: Random) -> None:
    """Many in a field, bright or dark and of about one length, from specks of two pixels up."""
    _, height, width = planes[0].shape
    usual, depth = spread_between(random, 2.5, 30), spread_between(random, 40, 130)
    rate, dark = (
        spread_between(random, 2, 500 / usual) * height * width / (720 * 480),
        random.choice([0, 0.3, 0.3, 0.7]),
    )
    for field in _fields(planes[0])[random.integers(4) :]:
        for _ in range(random.poisson(rate)):
            dash = field[random.integers(height // 2), random.integers(width) :]
            dash = dash[: max(2, round(usual * random.uniform(0.4, 1.6)))]
            dash += depth * random.uniform(0.65, 1.3) * (-1 if random.random() < dark else 1)


def beards(planes: Planes, random: Random) -> None:
    """Short streaks that trail from the sharpest upright edges, in some fields."""
    often, many, dark = random.uniform(0.15, 0.7), spread_between(random, 4, 70), random.choice([0.3, 0.7, 1])
    for field in _fields(planes[0]):
        edges = np.abs(field[:, 3:] - field[:, :-3]).ravel()
        sharpest = np.argpartition(edges, -600)[-600:]
        for place in random.choice(sharpest, random.poisson(many) * (random.random() < often)):
            y, x = divmod(place, field.shape[1] - 3)
            beard = field[y, x + random.integers(1, 5) :][: random.integers(4, 16)]
            cover = np.minimum(1, 2 * (1 - np.arange(beard.size) / max(beard.size, 1)))
            beard += ((16 if random.random() < dark else 235) - beard) * cover


def scratch(planes: Planes, random: Random) -> None:
    """Comets on about one row of most frames, which creep along it or fall anywhere."""
    _, height, width = planes[0].shape
    y, x, creep = random.integers(4, height // 2 - 4), random.uniform(0, width), random.uniform(-30, 30)
    wander = random.integers(2)
    anywhere = random.random() < 0.4
    usual = spread_between(random, 8, 70)
    every = random.integers(1, 3)
    for k, field in list(enumerate(_fields(planes[0])))[random.integers(2) :: every]:
        for extra in range(random.poisson(0.5) + (random.random() < 0.9)):
            left = int(random.uniform(0, width) if anywhere or extra else x + creep * k + random.normal(0, 4)) % (
                width - 8
            )
            _comet(
                field[y + random.integers(-wander, wander + 1), left:][: int(usual * random.uniform(0.5, 1.5))], random
            )


def wandering(planes: Planes, random: Random) -> None:
    """A long streak in the same columns, within a row or two of one place, for a few fields or for most."""
    _, height, width = planes[0].shape
    fields, length = _fields(planes[0]), int(spread_between(random, 50, width))
    y = random.integers(4, height // 2 - 4)
    x = random.integers(width - length + 1)
    level = random.choice([18, 235, 235])
    brief, first = random.random() < 0.5, random.integers(len(fields))
    for field in fields[first:][: random.integers(2, 5)] if brief else fields:
        if brief or random.random() < 0.8:
            field[y + (0 if brief else random.integers(-2, 3)), x : x + length] = level + random.normal(0, 4, length)


def mistracking(planes: Planes, random: Random) -> None:
    """A band of dense comets in both fields, which rolls or stays at an edge. At times stray ones fall anywhere."""
    count, height, width = planes[0].shape
    tall = spread_between(random, 8, 70)
    cover = spread_between(random, 0.08, 0.9)
    usual = spread_between(random, 12, 80)
    middle, roll = (
        (random.choice([0, height]), 0) if random.random() < 0.4 else (random.uniform(0, height), random.normal(0, 15))
    )
    first = 0 if random.random() < 0.5 else random.integers(count)
    strays = spread_between(random, 3, 120) * (random.random() < 0.5)
    for n in range(first, min(count, first + random.integers(2, 2 * count))):
        for _ in range(random.poisson(strays)):
            _comet(
                planes[0][n, random.integers(height), random.integers(width - 6) :][: random.integers(4, 25)], random
            )
        for _ in range(random.poisson(cover * tall * width / usual)):
            y = int(middle + roll * (n - count / 2) + tall * random.uniform(-0.5, 0.5) + random.normal(0, 2))
            if 0 <= y < height:
                _comet(
                    planes[0][n, y, random.integers(width - 6) :][: int(usual * random.uniform(0.2, 1.8)) + 3], random
                )


def colour_loss(planes: Planes, random: Random) -> None:
    """A band of one field, or at times of both, whose colour is gone or wrong."""
    count, height, width = planes[1].shape
    for n in np.flatnonzero(random.random(count) < 0.35):
        length = width if random.random() < 0.6 else random.integers(width // 5, width)
        y, x, step = random.integers(height - 2), random.integers(width - length + 1), random.choice([1, 2, 2, 2])
        lost = random.random() < 0.5
        rows = slice(y, y + 2 * int(spread_between(random, 1, 20)), step)
        for plane in planes[1:]:
            part = plane[n, rows, x : x + length]
            part[:] = random.normal(128, 1.5, part.shape) if lost else part + random.normal(0, 40)


def wrong_blocks(planes: Planes, random: Random) -> None:
    """DV's macroblocks, 32x8 or 16x16, whose 8x8 blocks are flat or hold a wrong pattern."""
    count, height, width = planes[0].shape
    high, wide = (8, 32) if random.random() < 0.6 else (16, 16)
    waves, patterned = np.cos(np.pi * np.outer(np.arange(8), np.arange(8) + 0.5) / 8), random.random() < 0.5
    for n in np.flatnonzero(random.random(count) < 0.35):
        for _ in range(int(spread_between(random, 1, 16))):
            y, x = high * random.integers(height // high), wide * random.integers(width // wide)
            for top, left in np.ndindex(high // 8, wide // 8):
                pattern = np.outer(*waves[random.integers(0, 6, 2)]) * random.normal(0, 60) * patterned
                planes[0][n, y + 8 * top :, x + 8 * left :][:8, :8] = random.uniform(16, 235) + pattern
            if patterned:
                for plane in planes[1:]:
                    plane[n, y : y + high, x // 2 : (x + wide) // 2] += random.normal(0, 30)


def soften(luma: np.ndarray, clean: np.ndarray, random: Random) -> None:
    """Spread the marks alone over the rows round them, of their own field or of both."""
    marks, down, across = luma - clean, spread_between(random, 0.45, 1.7), random.uniform(0.3, 1.5)
    both = random.random() < 0.55
    for rows in [np.s_[:]] if both else [np.s_[::2], np.s_[1::2]]:
        sigma = down if both else min(down, 0.9)
        spread = ndimage.gaussian_filter(marks[:, rows], (0, sigma, across), truncate=2.5)
        luma[:, rows] = clean[:, rows] + np.clip(spread * max(1, 2.5 * sigma * random.uniform(0.6, 1)), -200, 190)


# Each with the name that the filters give it.
FAULTS: dict[str, tuple[Callable[[Planes, Random], None], str]] = {
    **{kind: (scattered(kind), "streak") for kind in KINDS[:4]},
    "noise band": (scattered("noise band"), "band"),
    "repeated lines": (scattered("repeated lines"), "repeated lines"),
    "dashes": (dashes, "streak"),
    "beards": (beards, "streak"),
    "scratch": (scratch, "streak"),
    "wandering streak": (wandering, "streak"),
    "mistracking": (mistracking, "band"),
    "colour loss": (colour_loss, "colour"),
    "wrong blocks": (wrong_blocks, "block"),
}
