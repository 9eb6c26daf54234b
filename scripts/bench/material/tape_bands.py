"""Drawing what tapes do to whole rows and fields, and the changes of light that look like it."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from scripts.bench.material.chains import Random
from scripts.bench.material.tapes import Planes, spread_between


def _hit(planes: Planes, random: Random, most: float = 0.35) -> Iterator[tuple[int, int]]:
    """The frames and parities of a few fields, or of many."""
    count, often = 2 * len(planes[0]), spread_between(random, 0.04, most)
    chosen = random.random(count) < often
    chosen[random.integers(2, count - 2)] = True
    both = random.random() < 0.15
    for k in np.flatnonzero(chosen).tolist():
        yield from [(k // 2, 0), (k // 2, 1)] if both else [divmod(k, 2)]


def _band(height: int, random: Random, whole: float) -> slice:
    """Rows of a field: all of them with that chance, or else some."""
    if random.random() < whole:
        return slice(0, height)
    tall = int(spread_between(random, 4, height))
    top = random.choice([0, height - tall, *random.integers(height - tall + 1, size=3)])
    return slice(top, top + tall)


def snow(planes: Planes, random: Random) -> None:
    grain, depth, level = random.uniform(0.5, 4), spread_between(random, 15, 70), random.uniform(40, 150)
    colour, rows = random.choice([0, 3, 15]), None
    for n, parity in _hit(planes, random, 0.2):
        rows = rows if parity and rows and random.random() < 0.5 else _band(planes[0].shape[1] // 2, random, 0.3)
        for plane, middle, sigma in zip(planes, (level, 128, 128), (depth, colour, colour), strict=True):
            part = plane[n, parity::2][rows]
            noise = ndimage.gaussian_filter1d(random.standard_normal(part.shape), grain)
            if sigma:
                part[:] = middle + sigma * noise / noise.std()


def flat(planes: Planes, random: Random) -> None:
    """Black, grey or a capture card's blue."""
    grey = (random.choice([16, random.uniform(0, 200)]), 128, 128)
    levels, grain = (41, 240, 110) if random.random() < 0.25 else grey, random.choice([0, 1, 3])
    rows, keeps_colour = _band(planes[0].shape[1] // 2, random, 0.55), random.random() < 0.2
    for n, parity in _hit(planes, random, 0.2):
        for plane, level in zip(planes[: 1 if keeps_colour else 3], levels, strict=False):
            part = plane[n, parity::2][rows]
            part[:] = random.normal(level, grain, part.shape)


def stale(planes: Planes, random: Random) -> None:
    """Rows that a frame store did not renew."""
    for n, parity in dict(_hit(planes, random, 0.15)).items():
        rows = _band(planes[0].shape[1] // 2, random, 0.4)
        for plane in planes if n else ():
            plane[n, parity::2][rows] = plane[n - 1, parity::2][rows]


def torn(planes: Planes, random: Random) -> None:
    """Rows that have lost horizontal sync, and come back to it by degrees."""
    for n, parity in _hit(planes, random, 0.25):
        tall = int(spread_between(random, 4, 70))
        top = random.integers(planes[0].shape[1] // 2 - tall) * (random.random() < 0.8)
        shifts = random.choice([-1, 1]) * spread_between(random, 6, 45) * np.linspace(1, random.uniform(0, 0.6), tall)
        shifts += random.normal(0, spread_between(random, 0.5, 6), tall)
        for plane in planes:
            width = plane.shape[2]
            columns = np.arange(width) - np.rint(shifts * width / planes[0].shape[2]).astype(int)[:, None]
            part = plane[n, parity::2][top : top + tall]
            part[:] = np.take_along_axis(part, columns.clip(0, width - 1), axis=1)


def wrong_colour(planes: Planes, random: Random) -> None:
    """The colour's phase or gain is thrown out at the top of a field or at some row, and stays so or settles."""
    height, strength = planes[1].shape[1] // 2, spread_between(random, 0.3, 2.4)
    for n, parity in _hit(planes, random, 0.45):
        rows = np.arange(height) - random.integers(height) * (random.random() < 0.4)
        held, settling = random.choice([0, 0, random.uniform(0, height), height]), spread_between(random, 4, 200)
        extent = (rows >= 0) * np.exp(-np.maximum(rows - held, 0) / settling)
        swing = np.cos(rows / random.uniform(15, 80)) if random.random() < 0.3 else 1
        turn = np.exp(1j * random.choice([-1, 1]) * strength * random.uniform(0.4, 1.3) * extent * swing)
        gain = 1 - random.choice([1, random.uniform(0.3, 1)]) * extent if random.random() < 0.3 else turn
        colour = (planes[1][n, parity::2] - 128 + 1j * (planes[2][n, parity::2] - 128)) * gain[:, None]
        planes[1][n, parity::2], planes[2][n, parity::2] = 128 + colour.real, 128 + colour.imag


def hops(planes: Planes, random: Random) -> None:
    """Fields that lie a row or two too high or too low, at most one in three."""
    k, rarest = int(random.integers(4, 7)), random.integers(4, 12)
    while k < 2 * len(planes[0]) - 4:
        rows = np.arange(planes[0].shape[1] // 2) - random.choice([-2, -1, 1, 2])
        for plane in planes:
            plane[k // 2, k % 2 :: 2] = plane[k // 2, k % 2 :: 2][rows.clip(0, rows.size - 1)]
        k += random.integers(3, rarest)


def stage_lights(pictures: Planes, random: Random) -> None:
    """Coloured lamps that flash or swell, on a picture for each field. They light what is in their beam."""
    count, height, width = pictures[0].shape
    ys, xs = np.ogrid[:height, :width]
    for _ in range(random.integers(1, 4)):
        x, y, size = random.uniform(0, width), random.uniform(0, height), spread_between(random, 40, 3 * width)
        beam = np.exp(-((xs - x) ** 2 + (ys - y) ** 2) / size**2).astype("f")
        tint, power = random.normal(0, 0.25, 2), spread_between(random, 0.08, 0.7) * random.choice([1, 1, -0.6])
        lit = np.arange(count) % random.integers(3, 12) == random.integers(3)
        for k, on in enumerate(np.convolve(lit, np.ones(random.integers(1, 4)))[:count].clip(0, 1)):
            light = on * beam * (pictures[0][k] - 12)
            pictures[0][k] += power * light
            for plane, share in zip(pictures[1:], tint, strict=True):
                plane[k] += share * abs(power) * 2 * light[:, ::2]


def colour_flicker(pictures: Planes, random: Random) -> None:
    """A tint that swells over a wide area in whole frames, as from a lamp's hum or a faded print."""
    count, height, _ = pictures[1].shape
    middle, size = random.uniform(0.25, 0.75) * height, random.uniform(0.15, 0.4) * height
    swell, tint = np.exp(-(((np.arange(height) - middle) / size) ** 2))[:, None], random.normal(0, 11, 2)
    lit = (np.arange(count) // 2 + random.integers(5)) % random.integers(2, 6) == 0
    for plane, level in zip(pictures[1:], tint * (random.random(2) < 0.8), strict=True):
        plane[lit] += level * swell


# Each with the name that the filters give it.
BANDS: dict[str, tuple[Callable[[Planes, Random], None], str]] = {
    "snow": (snow, "band"),
    "flat rows": (flat, "band"),
    "stale rows": (stale, "band"),
    "torn rows": (torn, "band"),
    "wrong colour": (wrong_colour, "colour"),
    "hops": (hops, "jump"),
}
LIGHTS: dict[str, Callable[[Planes, Random], None]] = {"stage lights": stage_lights, "colour flicker": colour_flicker}
