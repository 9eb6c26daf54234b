"""Short captures for the dropout models' fit: hard, undamaged picture, with damage whose place is known."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw
from scipy import ndimage

from scripts.bench.material import captures
from scripts.bench.material.chains import Random
from scripts.bench.material.look_alikes import LOOK_ALIKES
from scripts.bench.material.tape_bands import BANDS, LIGHTS, hops
from scripts.bench.material.tapes import FAULTS, Planes, soften, spread_between
from scripts.fit.scenes import texture
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.maps import CELL

SIZE, FRAMES = (384, 240), 8
COMMONEST = ("speck", "comet", "scratch", "mistracking", "dashes", "dashes", "dashes", "beards")
DRAWN_SIZE = (640, 400)
# Of look-alikes. That of the others is 0.08.
CHANCES = {"titles": 0.3, "fast objects": 0.3, "thin rules": 0.2, "letterbox": 0.2, "sparks": 0.13, "flashes": 0.12}
UNDAMAGED, BANDED, REAL, STREAKED, DISCOLOURED = 0.3, 0.4, 0.3, 0.5, 0.3  # Shares: of all, and then of the others.


class Example(NamedTuple):
    """By frame. The harm and the kinds are by row and cell."""

    y: np.ndarray
    u: np.ndarray
    v: np.ndarray
    harm: np.ndarray  # To luma, in levels.
    colour_harm: np.ndarray
    kinds: np.ndarray
    bands: np.ndarray  # By row, for luma and for colour: the mean harm from faults of whole rows.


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
    for light in LIGHTS.values():
        if random.random() < 0.1:
            light(pictures, random)
    if random.random() < 0.4:  # Most footage is duller than a lawn or a stage.
        for plane in pictures[1:]:
            plane += (plane - 128) * random.uniform(0, 1) + random.normal(0, 12)
    return pictures


def _by_cell(change: np.ndarray) -> np.ndarray:
    size = np.abs(change)
    run = CELL * size.shape[2] // SIZE[0]
    return sum(size[:, :, k::run] for k in range(run)) / run


def _afterwards(random: Random) -> list[Callable[[np.ndarray], np.ndarray]]:
    """What was done to the capture's planes."""
    steps = []
    if random.random() < 0.35:
        way, first = random.choice(["blend", "interpolate", "interpolate", "double", "bob", "bob"]), FRAMES // 2
        deinterlaced = functools.partial(captures.deinterlaced, way=way)
        steps.append((lambda plane: captures.bobbed(plane)[first : first + FRAMES]) if way == "bob" else deinterlaced)
    if random.random() < (0.4 if steps else 0.05):
        steps.append(functools.partial(captures.enlarged, factor=spread_between(random, 0.7, 2.3)))
    return steps


def _real_marks(tape: np.ndarray, random: Random) -> np.ndarray:
    """Some frames of a blank tape's marks, from a part that has some."""
    marks = tape[random.integers(len(tape) - FRAMES) :][:FRAMES]
    weights = marks[1:-1, ::4, ::4].sum(axis=0, dtype=float) ** 0.5 + 1e-9
    place = np.unravel_index(random.choice(weights.size, p=weights.ravel() / weights.sum()), weights.shape)
    top, left = np.clip(4 * np.array(place) - random.integers(SIZE[::-1]), 0, np.subtract(tape.shape[1:], SIZE[::-1]))
    marks = marks[:, top : top + SIZE[1], left : left + SIZE[0]][:, :: random.choice([1, -1])]
    return marks * np.float32(random.uniform(0.7, 1.6) * random.choice([1, 1, 1, 1, -0.7]))


def example(footage: vs.VideoNode | None, tapes: Sequence[np.ndarray], random: Random) -> Example:
    """`tapes` are the marks of blank ones."""
    fields = [np.arange(2 * FRAMES), np.arange(2 * FRAMES) * 2 // 5, np.arange(2 * FRAMES) // 2]
    cadence, damaged = random.choice(3, p=[0.6, 0.12, 0.28]), random.random() > UNDAMAGED
    pictures = _pictures(footage, fields[cadence][-1] + 1, random)
    clean = captures.woven([plane[fields[cadence]] for plane in pictures])
    stale = damaged and cadence == 0 and random.random() < 0.1  # In anything but true video, a repeat is no fault.
    captures.play(clean, random, worn=random.random() < 0.55)
    if random.random() < 0.06:
        hops(clean, random)
    clean, steps = [plane.clip(0, 255) for plane in clean], [] if stale else _afterwards(random)
    order = np.arange(FRAMES)[:: 1 if stale else random.choice([1, -1])]
    if random.random() < 0.06:
        order[random.integers(1, FRAMES) :] -= np.diff(order)[0]

    def treated(plane: np.ndarray) -> np.ndarray:
        return functools.reduce(lambda frames, step: step(frames), steps, plane)[order]

    frames, kinds = [plane.copy() for plane in clean], np.zeros((FRAMES, SIZE[1], SIZE[0] // CELL), np.uint8)
    bands = np.zeros((FRAMES, 2, SIZE[1]))
    if stale or (damaged and random.random() < BANDED):
        name = (
            "stale rows" if stale else random.choice(["snow", "flat rows", *["torn rows", *["wrong colour"] * 2] * 2])
        )
        BANDS[name][0](frames, random)
        y, u, v = (np.abs(treated(a.clip(0, 255) - b)).mean(axis=2) for a, b in zip(frames, clean, strict=True))
        bands = np.stack([y, np.hypot(u, v)], axis=1)
    counts = [0, 0, 1] if bands.any() else [0, 1, 1, 2, 3]
    for name in random.choice([*FAULTS, *COMMONEST], damaged * random.choice(counts), replace=False):
        before, (draw, label) = frames[0].copy(), FAULTS[name]
        draw(frames, random)
        if label in ("streak", "band") and random.random() < (0.15 if steps else 0.4):
            soften(frames[0], before, random)
        kinds[_by_cell(treated(frames[0] - before)) > 1] = Kind[label.upper().replace(" ", "_")]
    frames, clean = ([treated(plane.clip(0, 255)) for plane in each] for each in (frames, clean))
    if damaged and tapes and random.random() < REAL:
        frames[0] = (frames[0] + _real_marks(tapes[random.integers(len(tapes))], random)).clip(0, 255)
    harms = [_by_cell(plane - truth) for plane, truth in zip(frames, clean, strict=True)]
    if random.random() < 0.08:
        captures.flattened(frames[0], random)
    if random.random() < 0.4:
        frames = captures.compressed(frames, random, interlaced=not steps)
    if random.random() < 0.12:
        frames[1:], harms[1:] = [0 * plane + 128 for plane in frames[1:]], [0 * harm for harm in harms[1:]]
        bands[:, 1] = 0
    made = Example(*captures.as_bytes([*frames, harms[0], harms[1] + harms[2]]), kinds, *captures.as_bytes([bands]))
    for change, share in ((with_plain_marks, STREAKED), (_with_discoloured_marks, DISCOLOURED)):
        made = change(made, random) if damaged and not bands.any() and random.random() < share else made
    return made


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


def _with_discoloured_marks(stored: Example, random: Random) -> Example:
    """A dropout may take the colour with it, or leave a wrong one."""
    cover = np.clip((stored.harm - 5.0) / random.uniform(15, 80), 0, 1).astype("f").repeat(CELL // 2, axis=2)
    lost = random.random() < 0.5
    u, v = captures.as_bytes(
        [plane + cover * (128.0 - plane if lost else random.normal(0, 25)) for plane in (stored.u, stored.v)]
    )
    return stored._replace(u=u, v=v)


def too_fast_to_follow(stored: Example, random: Random) -> Example:
    """An undamaged example, blurred, with each field somewhere else."""
    blur, gain = random.uniform(2, 5), spread_between(random, 0.7, 2.5)
    planes = [ndimage.gaussian_filter(plane.astype("f"), (0, blur, blur)) for plane in stored[:3]]
    planes[0] = 120 + gain * (planes[0] - planes[0].mean()) + random.normal(0, random.uniform(0.5, 4), planes[0].shape)
    for n, parity in np.ndindex(FRAMES, 2):
        turn = np.s_[:: random.choice([1, -1]), :: random.choice([1, -1])]
        across = random.random()
        for plane in planes:
            plane[n, parity::2] = np.roll(plane[n, parity::2][turn], int(across * plane.shape[2]), axis=1)
    return Example(*captures.as_bytes(planes), *stored[3:])
