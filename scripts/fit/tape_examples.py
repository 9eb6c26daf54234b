"""Short captures for the dropout models' fit: hard, undamaged picture, with damage whose place is known."""

import functools
from typing import NamedTuple

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw
from scipy import ndimage

from scripts.bench.material import captures
from scripts.bench.material.chains import Random
from scripts.bench.material.look_alikes import LOOK_ALIKES
from scripts.bench.material.tapes import FAULTS, Planes, soften, spread_between
from scripts.fit.scenes import texture
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.maps import CELL

SIZE, FRAMES = (384, 240), 8
COMMONEST = ("speck", "comet", "scratch", "mistracking")
DRAWN_SIZE = (640, 400)
CHANCES = {"titles": 0.35, "fast objects": 0.25, "thin rules": 0.2, "letterbox": 0.2}  # Of other look-alikes, 0.08.


class Example(NamedTuple):
    """By frame. The last three are by row and cell."""

    y: np.ndarray
    u: np.ndarray
    v: np.ndarray
    harm: np.ndarray  # To luma, in levels.
    colour_harm: np.ndarray
    kinds: np.ndarray


def _drawn(random: Random) -> vs.VideoNode:
    """Texture, or a street: level and upright boxes, and fine detail that aliases."""
    width, height = DRAWN_SIZE
    luma = texture(random, width, height)
    colours = np.stack([luma.clip(0, 255), *np.full((2, height, width), random.normal(128, 15, (2, 1, 1)))], axis=2)
    image = Image.fromarray(colours.clip(0, 255).astype(np.uint8))
    draw, tilt = ImageDraw.Draw(image), random.normal(0, spread_between(random, 0.004, 0.15))
    for k in range(shapes := int(spread_between(random, 1, 900)) - 1):
        x, y = random.uniform(0, 1, 2) * DRAWN_SIZE
        wide, high = (spread_between(random, 1, 4 + most * (1 - k / shapes) ** 2) for most in (250, 60))
        slant = wide * (tilt + random.normal(0, 0.3) * (random.random() < 0.2))
        corners = [
            (x - wide, y - slant),
            (x + wide, y + slant),
            (x + wide, y + slant + high),
            (x - wide, y - slant + high),
        ]
        draw.polygon(corners, tuple(int(c) for c in (random.uniform(10, 250), *random.normal(128, 18, 2))))
    y, u, v = ndimage.gaussian_filter(np.moveaxis(np.asarray(image, "f"), 2, 0), (0, *[random.uniform(0.3, 1.3)] * 2))
    return captures.clip_from([y[None], u[None, :, ::2], v[None, :, ::2]])


def _shot(footage: vs.VideoNode | None, count: int, random: Random) -> Planes:
    shake = spread_between(random, 0.1, 14) * (random.random() < (0.9 if footage is None else 0.6))
    if footage is None:
        pictures = captures.filmed(_drawn(random), [0] * count, SIZE, random.uniform(0.45, 0.8), shake, random)
    else:
        last, pace = footage.num_frames - 1, random.choice([0, 1, 1, 1, 1, 2])
        numbers = np.abs((random.integers(2 * last) + pace * np.arange(count)) % (2 * last) - last)
        pictures = captures.filmed(footage, numbers, SIZE, random.uniform(0.35, 0.9), shake, random)
        gain = spread_between(random, 0.6, 2.2)  # Camcorders burn out the sky and sharpen edges.
        pictures[0] = np.clip(120 + (pictures[0] - 120) * gain, 14, random.uniform(225, 255))
        if random.random() < 0.3:
            pictures[0] += random.uniform(0.5, 2) * (pictures[0] - ndimage.uniform_filter(pictures[0], (1, 3, 3)))
    if random.random() < 0.12:
        pictures[0] = 16 + (pictures[0] - 16) * random.uniform(0.02, 0.4)
    turned = (slice(None), slice(None, None, random.choice([1, 1, -1])), slice(None, None, random.choice([1, -1])))
    return [plane[turned].copy() for plane in pictures]


def _pictures(footage: vs.VideoNode | None, count: int, random: Random) -> Planes:
    pictures = _shot(footage, count, random)
    if random.random() < 0.3:  # Something passes in front, or the shot ends.
        other, cut = _shot(footage, count, random), random.random() < 0.35
        first, outline = random.integers(count), texture(random, *SIZE)
        inside = np.clip(ndimage.uniform_filter(outline, 9) - np.quantile(outline, 0.7), 0, 1)
        move = random.normal(0, spread_between(random, 1, 20), 2) * (0.4, 1)
        for k in range(count):
            cover = np.full_like(inside, k >= first) if cut else np.roll(inside, (move * k).astype(int), (0, 1))
            for plane, front in zip(pictures, other, strict=True):
                plane[k] += (front[k] - plane[k]) * cover[:, :: SIZE[0] // plane.shape[2]]
    for name, draw in LOOK_ALIKES.items():
        if random.random() < CHANCES.get(name, 0.08):
            draw(pictures[0], random)
    return pictures


def _by_cell(change: np.ndarray) -> np.ndarray:
    size = np.abs(change)
    run = CELL * size.shape[2] // SIZE[0]
    return sum(size[:, :, k::run] for k in range(run)) / run


def example(footage: vs.VideoNode | None, random: Random) -> Example:
    fields = [np.arange(2 * FRAMES), np.arange(2 * FRAMES) * 2 // 5, np.arange(2 * FRAMES) // 2]
    cadence = random.choice(3, p=[0.6, 0.1, 0.3])
    pictures = _pictures(footage, fields[cadence][-1] + 1, random)
    clean = captures.woven([plane[fields[cadence]] for plane in pictures])
    captures.play(clean, random, worn=random.random() < 0.55)
    clean = [plane.clip(0, 255) for plane in clean]

    steps = []
    if random.random() < 0.35:
        steps.append(
            functools.partial(
                captures.deinterlaced, way=random.choice(["blend", "interpolate", "interpolate", "double"])
            )
        )
    if random.random() < (0.5 if steps else 0.06):
        steps.append(functools.partial(captures.enlarged, factor=spread_between(random, 0.7, 2.3)))
    order = np.arange(FRAMES)[:: random.choice([1, -1])]
    if random.random() < 0.06:
        order[random.integers(1, FRAMES) :] -= np.diff(order)[0]

    def treated(plane: np.ndarray) -> np.ndarray:
        return functools.reduce(lambda frames, step: step(frames), steps, plane)[order]

    frames, kinds = [plane.copy() for plane in clean], np.zeros((FRAMES, SIZE[1], SIZE[0] // CELL), np.uint8)
    for name in random.choice([*FAULTS, *COMMONEST], random.choice([0, 0, 1, 2, 3]), replace=False):
        before, (draw, label) = frames[0].copy(), FAULTS[name]
        draw(frames, random)
        if label in ("streak", "band") and random.random() < (0.15 if steps else 0.55):
            soften(frames[0], before, random)
        kinds[_by_cell(treated(frames[0] - before)) > 1] = Kind[label.upper().replace(" ", "_")]
    frames = [treated(plane.clip(0, 255)) for plane in frames]
    harms = [_by_cell(plane - treated(truth)) for plane, truth in zip(frames, clean, strict=True)]
    if random.random() < 0.45:
        frames = captures.compressed(frames, random, interlaced=not steps)
    if random.random() < 0.12:
        frames[1:], harms[1:] = [0 * plane + 128 for plane in frames[1:]], [0 * harm for harm in harms[1:]]
    return Example(*captures.as_bytes([*frames, harms[0], harms[1] + harms[2]]), kinds)


def _long_streaks(fields: list[np.ndarray], random: Random) -> None:
    """Lone ones, or ones that keep to about the same rows for some fields or for all."""
    (height, width), step = fields[0].shape, random.integers(1, 3)
    length, level, grain = int(spread_between(random, 40, width - 20)), random.choice([18, 240]), random.uniform(0, 4)
    x, cover = random.integers(width - length), min(1, random.uniform(0.5, 1.5))
    y = random.choice([0, height - 1]) if random.random() < 0.1 else random.integers(height)
    brief = np.arange(random.integers(len(fields) - 2), len(fields), step)[: random.integers(2, 6 - step)]
    most = np.flatnonzero(random.random(len(fields)) < 0.85)[::step]
    # The fields that are hit, and how far a streak strays down and across.
    ways = [(random.integers(len(fields), size=3), height // 2, 0), (brief, 0, 0), (brief, 14, 60), (most, 1, 0)]
    hit, down, across = ways[random.integers(len(ways))]
    for k in hit:
        row = np.clip(y + random.integers(-down, down + 1), 0, height - 1)
        part = fields[k][row : row + random.choice([1, 1, 1, 1, 2]), max(0, x + random.integers(-across, across + 1)) :]
        part[:, :length] += cover * (level + random.normal(0, grain, part[:, :length].shape) - part[:, :length])


def _creeping_comets(fields: list[np.ndarray], random: Random) -> None:
    """Soft, faint ones that run along a scratch, in one field at a time or in both of a frame."""
    (height, width), both = fields[0].shape, random.random() < 0.3
    y, x, creep = random.integers(2, height - 3), random.uniform(0, width), random.uniform(-90, 90)
    usual, bright, often = spread_between(random, 6, 60), spread_between(random, 35, 140), random.uniform(0.3, 0.9)
    for k in range(0, len(fields), 2 if both else random.integers(1, 3)):
        if random.random() < often:
            length = int(usual * random.uniform(0.5, 1.5))
            fading = np.exp(-random.uniform(0, 2) * np.arange(length) / length)
            comet = bright * random.uniform(0.6, 1.3) * ndimage.gaussian_filter1d(np.pad(fading, 4), 1.2)
            left, middle = int(x + creep * k + random.normal(0, 8)) % width, random.uniform(-1, 1)
            for parity, row in np.ndindex(1 + both, 5):
                part = fields[k + parity][y + row - 2, left:][: comet.size]
                part += comet[: part.size] * max(0, 1 - abs(row - 2 + parity / 2 - middle) / 1.2)


def with_plain_marks(stored: Example, random: Random) -> Example:
    """Marks on top of all else that look most like a swaying rule or a thing in flight, and are far commoner."""
    luma = stored.y.astype(np.float32)
    fields = [frame[parity::2] for frame in luma for parity in range(2)]
    for draw in random.choice([_long_streaks, _creeping_comets], random.integers(1, 4)):
        draw(fields, random)
    added = _by_cell(luma.clip(0, 255) - stored.y)
    luma, harm = captures.as_bytes([luma, np.maximum(stored.harm, added)])
    return stored._replace(y=luma, harm=harm, kinds=np.where(added > 1, Kind.STREAK, stored.kinds))


def with_discoloured_marks(stored: Example, random: Random) -> Example:
    """A dropout may take the colour with it, or leave a wrong one."""
    cover = np.clip((stored.harm - 5.0) / random.uniform(15, 80), 0, 1).astype("f").repeat(CELL // 2, axis=2)
    lost = random.random() < 0.5
    u, v = captures.as_bytes(
        [plane + cover * (128.0 - plane if lost else random.normal(0, 25)) for plane in (stored.u, stored.v)]
    )
    return stored._replace(u=u, v=v)
