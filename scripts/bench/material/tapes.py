"""Tape dropouts of each kind, and the innocent things that look like them."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

KINDS = ("comet", "dark streak", "noise band", "repeated lines")


def damage(field: np.ndarray, kind: str, random: np.random.Generator) -> None:
    """Damage one field's luma, which is floats, clear of its borders."""
    height, width = field.shape
    length = int(np.exp(random.uniform(np.log(32), np.log(width - 40))))
    length = max(length, 120) if kind == "repeated lines" else length
    thick = int(random.integers(2, 7) if kind in KINDS[2:] else random.choice([1, 1, 2]))
    y, x = int(random.integers(2, height - 14)), int(random.integers(16, width - 16 - length))
    part = field[y : y + thick, x : x + length]
    if kind == "comet":
        part += (random.uniform(215, 255) - part) * np.exp(-3 * (np.arange(length) / length) ** 2)
    elif kind == "dark streak":
        part += (random.uniform(0, 20) - part) * random.uniform(0.6, 1)
    elif kind == "noise band":
        part += ndimage.gaussian_filter1d(random.normal(0, random.uniform(60, 130), part.shape), 1.5)
    else:
        part[:] = field[y - 1, x : x + length] + random.normal(0, random.choice([0, 1]), part.shape)


def _flash(picture: np.ndarray, k: int) -> None:
    if k % 37 in (5, 6):
        picture[(k * 53) % 200 * (k % 2) :] += 0.6 * (240 - picture[(k * 53) % 200 * (k % 2) :])


def _ball(picture: np.ndarray, k: int) -> None:
    ys, xs = np.ogrid[: len(picture), : picture.shape[1]]
    x, y = k * 41 % picture.shape[1], len(picture) * (0.2 + 0.6 * (k % 18 / 9 - 1) ** 2)
    picture += (235 - picture) * np.clip(9 - np.hypot(np.maximum(np.abs(xs - x) - 14, 0), ys - y), 0, 1)


def _fireworks(picture: np.ndarray, k: int) -> None:
    random, age = np.random.default_rng(k // 20), k % 20
    centre, sparks = random.uniform(0.25, 0.75, 2) * picture.shape, np.zeros(picture.shape, np.float32)
    for angle, speed in zip(random.uniform(0, 2 * np.pi, 60), random.uniform(3, 9, 60), strict=True):
        along = speed * np.linspace(max(0, age - 4), age + 1, 60)
        ys, xs = np.rint(centre[:, None] + np.outer([np.sin(angle), np.cos(angle)], along)).astype(int)
        inside = (ys >= 0) & (ys < len(picture)) & (xs >= 0) & (xs < picture.shape[1])
        sparks[ys[inside], xs[inside]] = 1
    picture += (245 - picture) * np.minimum(1, 2 * ndimage.gaussian_filter(sparks, 0.8)) * (1 - age / 25)


def _rules(picture: np.ndarray, k: int) -> None:
    if k % 50 > 15:
        picture[len(picture) * 3 // 4, 80:-80] = picture[60:62, 200:400] = 235
    rolling = (len(picture) - 20) - 3 * k % (len(picture) - 40)
    picture[rolling : rolling + 2, 150:-150] = 230


LOOK_ALIKES: dict[str, Callable[[np.ndarray, int], None]] = {
    "flashes": _flash,
    "a thrown ball": _ball,
    "fireworks": _fireworks,
    "thin rules": _rules,
}
