"""Innocent things that look like tape dropouts. Each draws on luma pictures, one for each field, in place."""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from scripts.bench.material.chains import Random
from scripts.bench.material.tapes import spread_between

LETTERS = list("EEFFTTHLZIAOSRNeeattnrsiz  --_=0123457:.")


def _level(random: Random) -> float:
    return random.uniform(170, 250) if random.random() < 0.7 else random.uniform(10, 70)


def _stroke(
    picture: np.ndarray, x: float, y: float, dx: float, dy: float, thick: float, level: float, cover: float = 1
) -> None:
    """A line with round ends through (x, y), reaching (dx, dy) each way."""
    top, bottom = (int(np.clip(y + way * (abs(dy) + thick + 2), 0, len(picture))) for way in (-1, 1))
    left, right = (int(np.clip(x + way * (abs(dx) + thick + 2), 0, picture.shape[1])) for way in (-1, 1))
    ys, xs = np.arange(top, bottom, dtype="f")[:, None] - y, np.arange(left, right, dtype="f") - x
    along = np.clip((xs * dx + ys * dy) / (dx * dx + dy * dy + 1e-6), -1, 1)
    part = picture[top:bottom, left:right]
    part += (level - part) * cover * np.clip(thick / 2 + 0.5 - np.hypot(xs - along * dx, ys - along * dy), 0, 1)


def _lettering(random: Random, width: int, height: int) -> np.ndarray:
    size = spread_between(random, 9, 44)
    image, font, bold = Image.new("L", (width, height)), ImageFont.load_default(size), random.choice([0, 0, 0, 1])
    draw, y = ImageDraw.Draw(image), random.uniform(0, height * 0.8)
    for _ in range(random.integers(1, 6)):
        x = random.uniform(0, width / 2)
        draw.text((x, y), "".join(random.choice(LETTERS, random.integers(3, 30))), 255, font, stroke_width=bold)
        if random.random() < 0.3:
            draw.line([x, y + 1.3 * size, width - x, y + 1.3 * size], 255, int(random.integers(1, 6)))
        y += 1.6 * size
    return np.asarray(image, "f") / 255


def titles(pictures: np.ndarray, random: Random) -> None:
    """They stay, come and go, change, roll or crawl."""
    count, height, width = pictures.shape
    covers, level = [_lettering(random, width, height) for _ in range(2)], _level(random)
    way = random.choice(["roll", "crawl", "cut", "change"])
    speed = random.choice([0.5, 1, 2, 3, 4, random.uniform(0.3, 6)]) * random.choice([-1, -1, 1])
    first = random.integers(-4, count)
    for k, picture in enumerate(pictures):
        if way in ("roll", "crawl"):
            whole, part = divmod(speed * k * (1 if way == "roll" else 2), 1)
            near, far = (np.roll(covers[0], int(whole) + step, int(way == "crawl")) for step in (0, 1))
            picture += (level - picture) * (near + part * (far - near))
        elif first <= k < first + 9 or way == "change":
            picture += (level - picture) * covers[int(k >= first)]


def flying(pictures: np.ndarray, random: Random) -> None:
    """Balls, birds and bats, blurred along their way."""
    count, height, width = pictures.shape
    for _ in range(random.integers(1, 6)):
        speed = spread_between(random, 3, 70) * random.choice([-1, 1])
        rise = random.normal(0, spread_between(random, 0.3, 12))
        x, y, when = random.uniform(0, width), random.uniform(0, height), random.uniform(0, count)
        thick = spread_between(random, 2.5, 16)
        level = _level(random)
        fall = random.uniform(0, 0.3)
        shutter = random.uniform(0, 0.5)
        cover, long = random.uniform(0.4, 1), random.uniform(0, 8)
        for k, picture in enumerate(pictures, 0):
            t = k - when
            blur = shutter * speed + np.sign(speed) * long, shutter * (rise + 2 * fall * t)
            _stroke(picture, x + speed * t, y + rise * t + fall * t * t, *blur, thick, level, cover)


def sparks(pictures: np.ndarray, random: Random) -> None:
    """Fireworks, rain and snow."""
    _, height, width = pictures.shape
    many, burst, speed = random.integers(15, 60), random.random() < 0.6, spread_between(random, 2, 25)
    angles = (
        random.uniform(0, 2 * np.pi, many) if burst else random.normal(np.pi / 2, 0.6) + random.normal(0, 0.15, many)
    )
    ways = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    moves = ways * speed * random.uniform(0.4, 1, (many, 1))
    starts = random.uniform(0, 1, (1 if burst else many, 2)) * (width, height) + ways * random.uniform(0, 70)
    thick, lit, tail = random.uniform(1.2, 3.5), random.choice([1, 1, 0.6]), random.uniform(0.2, 4)
    for k, picture in enumerate(pictures):
        for place, move in zip((starts + k * moves) % (width, height), moves, strict=True):
            if random.random() < lit:
                _stroke(picture, *place, *np.clip(move * tail, -25, 25), thick, 240)


def glints(pictures: np.ndarray, random: Random) -> None:
    """Sun on water or on leaves: a patch of spots that each swell and fade within a few fields."""
    count, height, width = pictures.shape
    centre, size = random.uniform(0, 1, 2) * (width, height), random.uniform(15, 80)
    life, drift, long = random.uniform(0.8, 4), random.normal(0, 1.5, 2), random.uniform(0, 3)
    for _ in range(random.integers(30, 140)):
        place, when, thick = random.normal(centre, size), random.uniform(-2, count + 2), random.uniform(2, 5)
        for k in range(max(0, int(when - 2 * life)), min(count, int(when + 2 * life) + 2)):
            _stroke(
                pictures[k],
                *(place + k * drift),
                long * random.random(),
                0,
                thick,
                245,
                np.exp(-(((k - when) / life) ** 2)),
            )


def rules(pictures: np.ndarray, random: Random) -> None:
    """Wires, sills and blinds that are nearly level, and sway or pass by."""
    _, height, width = pictures.shape
    sway, pace, phase = spread_between(random, 0.3, 25), random.uniform(0.15, 0.9), random.uniform(0, 7)
    climb, pass_by = random.normal(0, 2), random.normal(0, 6)
    for _ in range(random.integers(1, 6)):
        x, y, half = random.uniform(0, width), random.uniform(0, height), spread_between(random, 15, width)
        slope = random.normal(0, spread_between(random, 0.003, 0.1))
        thick = spread_between(random, 1, 14)
        level = _level(random)
        for k, picture in enumerate(pictures):
            _stroke(
                picture,
                x + pass_by * k,
                y + climb * k + sway * np.sin(pace * k + phase),
                half,
                half * slope,
                thick,
                level,
            )


def railings(pictures: np.ndarray, random: Random) -> None:
    """Fine upright bars, on a tape whose rows each wander by about a pixel."""
    _, height, width = pictures.shape
    top, left = random.integers(height // 2), random.integers(width // 2)
    high, wide = random.integers(20, height // 2), random.integers(20, width // 2)
    period, depth, pace = spread_between(random, 3.5, 16), random.uniform(25, 100), random.normal(0, 1)
    wander, sharpness = random.uniform(0.3, 1.1), random.uniform(1, 3)
    for k, picture in enumerate(pictures):
        places = np.arange(wide) + pace * k + random.normal(0, wander, (high, 1))
        bars = np.clip(sharpness * np.cos(2 * np.pi * places / period), -1, 1)
        picture[top : top + high, left : left + wide] = 125 + depth * bars


def flashes(pictures: np.ndarray, random: Random) -> None:
    """Over the whole picture, or from some row on, as a rolling shutter shows them."""
    for first in random.integers(len(pictures), size=2):
        row, gain = random.integers(pictures.shape[1]) * random.integers(2), random.uniform(0.15, 0.8)
        for part in (pictures[first, row:], pictures[first + 1 :][: random.integers(2), : row or None]):
            part += gain * (240 - part)


def bars(pictures: np.ndarray, random: Random) -> None:
    """A letterbox, whose edges are soft and at times unsteady."""
    _, height, _ = pictures.shape
    top, bottom, soft = spread_between(random, 0.5, 60), spread_between(random, 2, 60), random.uniform(0.8, 3)
    rows, jitter = np.arange(height)[:, None], random.choice([0, 0.2, 0.7])
    for picture in pictures:
        inside = np.minimum(rows - top, height - bottom - rows) + random.normal(0, jitter)
        picture += (16 - picture) * np.clip(0.5 - inside / soft, 0, 1)


def data_lines(pictures: np.ndarray, random: Random) -> None:
    """Closed captions, timecode or teletext, in the blanking above the picture."""
    blank, width = random.integers(3, 24), pictures.shape[2]
    pictures[:, :blank] = 16
    bit, level = random.choice([3, 7, 27]), random.uniform(90, 200)
    for y in 2 * random.integers(blank // 2, size=random.integers(1, 4)):
        bits = random.random((len(pictures), 1, width // bit + 1)) < 0.5
        bits[..., : 150 // bit] = np.arange(150 // bit) % 2
        pictures[:, y : y + 2] = 16 + level * ndimage.uniform_filter1d(bits.repeat(bit, 2)[..., :width].astype("f"), 3)


LOOK_ALIKES: dict[str, Callable[[np.ndarray, Random], None]] = {
    "titles": titles,
    "fast objects": flying,
    "sparks": sparks,
    "glints": glints,
    "thin rules": rules,
    "railings": railings,
    "flashes": flashes,
    "letterbox": bars,
    "data lines": data_lines,
}
