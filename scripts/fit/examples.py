"""Examples for the fit: edited, overlaid and damaged video, measured as the filters do, with the truth by field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains, ordinary
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import in_memory
from scripts.fit import overlays
from scripts.fit.scenes import picked, scene
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.decide.blends.phase import Conversion
from vsfieldtools.telecine.measure.batches import gather, grid_for, measure, room_for
from vsfieldtools.telecine.measure.thumbnails import CELL
from vsfieldtools.telecine.pulldown import interlace, spread

FIELDS = 80  # In one example.
SIZES = {(720, 480): 0.14, (192, 480): 0.08, (480, 360): 0.1, (352, 240): 0.48, (160, 96): 0.19, (1280, 720): 0.01}
INTERLACED = {(2, 3): 0.5, (2, 3, 3, 2): 0.04, (2,): 0.13, (1,): 0.27, (3, 2, 3, 2, 2): 0.03, (3,): 0.03}
PROGRESSIVE = {(2, 2, 2, 4): 0.37, (6, 4): 0.2, (2,): 0.33, (4,): 0.04, (2, 2, 2, 2, 4): 0.06}
SORTS = {
    "plain": 0.33,
    "progressive": 0.17,
    "choppy": 0.17,
    "captioned": 0.16,
    "mixed": 0.08,
    "flawed": 0.03,
    "blended": 0.06,
}
RARE_SORTS = {"captioned": 0.55, "fixed camera": 0.28, "starved": 0.17}
UNKNOWN = (np.nan,) * 4


class Example(NamedTuple):
    """Differences are by field: the greatest mean difference in any 8 by 8 block of the clean pictures, in levels."""

    energies: np.ndarray
    size: tuple[int, int]
    order: int
    from_last: np.ndarray  # Of the main picture, from that of the field before.
    from_last_but_one: np.ndarray
    anywhere: np.ndarray  # From the field before, with whatever lies over the main picture.
    made: np.ndarray  # By field, whether its shot is progressive, true video, film with repeats, and blended; or NaN.
    captions: np.ndarray  # By field, the luma blocks in which a caption has just changed.


def choice[T](chances: dict[T, float], random: Random) -> T:
    return list(chances)[random.choice(len(chances), p=list(chances.values()))]


def _numbers(pattern: Sequence[int], count: int, random: Random, *, progressive: bool) -> np.ndarray:
    """The picture in each field of one shot, in any phase, perhaps with orphans and jump cuts."""
    runs = list(pattern) * (count + 60)
    if len(pattern) == 2 and not progressive and random.random() < 0.25:
        for k in range(int(random.integers(3, 12)), count, int(random.integers(7, 20))):
            runs[k + int(random.choice([-2, -1, 1, 2]))] += runs[k] - 1
            runs[k] = 1
    step = 2 if progressive else 1
    numbers = np.array(spread(count + 60, runs)[step * int(random.integers(10)) :])
    if random.random() < 0.3:
        edit = 2 * int(random.integers(count // 2 + 1))
        numbers = np.append(numbers[:edit], numbers[edit + 2 * int(random.integers(1, 8)) :])
    return numbers[:count] - numbers[0]


def _programme(
    footage: vs.VideoNode | None, size: tuple[int, int], random: Random, patterns: dict[tuple[int, ...], float]
) -> tuple[vs.VideoNode, np.ndarray]:
    """A picture for each field, in one to three shots, and how each field was made."""
    pattern, shots, made = choice(patterns, random), [], []
    cuts = np.unique([0, FIELDS, *2 * random.integers(FIELDS // 2, size=random.integers(3))])
    for count in np.diff(cuts).tolist():
        pattern = choice(patterns, random) if random.random() < 0.25 else pattern
        numbers = _numbers(pattern, count, random, progressive=patterns is PROGRESSIVE)
        film = scene(footage, int(numbers[-1]) + 2, size, random, held=pattern != (1,))
        shots.append(picked(in_memory(film), numbers))
        made += [((numbers[::2] == numbers[1::2]).all(), pattern == (1,), max(pattern) > 2, False)] * count
    return vs.core.std.Splice(shots, mismatch=False), np.array(made, float)


def _blended(footage: vs.VideoNode | None, size: tuple[int, int], random: Random) -> tuple[vs.VideoNode, np.ndarray]:
    """Likewise, from a conversion that mixes fields or whole frames."""
    whole = random.random() < 0.5
    pace = random.choice([0.8, 0.8, 0.83, 0.96, 0.6] if whole else [0.4, 0.417, 0.48, 0.48, 0.6])
    conversion = Conversion(pace, random.choice([pace, 1, random.uniform(0.35, 1)]))
    positions = conversion.positions(random.uniform(1, 3) + pace * (np.arange(FIELDS) >> whole)).tolist()
    film = in_memory(scene(footage, int(positions[-1]) + 2, size, random, held=False))
    pictures = vs.core.std.Splice([film[int(at)].std.Merge(film[int(at) + 1], at % 1) for at in positions])
    return in_memory(pictures), np.tile([whole, np.nan, np.nan, 1], (FIELDS, 1))


def _choppy(footage: vs.VideoNode | None, size: tuple[int, int], random: Random) -> vs.VideoNode:
    """A picture for each field, in runs of any length and with jumps, so that no pattern tells what comes next."""
    runs = random.choice([1, 2, 3, 4], FIELDS, p=[0.35, 0.35, 0.25, 0.05])
    numbers = np.cumsum(np.where(random.random(FIELDS) < 0.1, random.integers(2, 9, FIELDS), 1)).repeat(runs)[:FIELDS]
    return in_memory(picked(scene(footage, int(numbers[-1]) + 2, size, random), numbers))


def _differences(pictures: vs.VideoNode) -> tuple[np.ndarray, np.ndarray]:
    """From the field before, and from the one before that."""
    lumas = [view(frame).copy() for frame in pictures.frames(close=True)]

    def apart(a: np.ndarray, b: np.ndarray) -> float:
        levels = (np.maximum(a, b) - np.minimum(a, b)).reshape(-1, 8, a.shape[1]).sum(axis=1, dtype=np.uint16)
        inner = levels[1:-2] if len(a) > 200 else levels
        return sum(inner[:, x::8] for x in range(8)).max() / 64

    last, but_one = ([apart(luma, lumas[max(k - back, 0)]) for k, luma in enumerate(lumas)] for back in (1, 2))
    return np.array(last), np.array(but_one)


def measured(video: vs.VideoNode, *, chroma: bool = False) -> np.ndarray:
    grid, count = grid_for(video, chroma=chroma), video.num_frames
    batches = list(measure(video, video, [], grid, 10).frames())
    return gather(batches, 0, 0, count, grid, room_for(count, grid)).energies.copy()


def _blocks_touched(pixels: np.ndarray, video: vs.VideoNode) -> np.ndarray:
    side = grid_for(video).side * CELL
    for axis in (1, 2):
        pixels = np.logical_or.reduceat(pixels, np.arange(0, pixels.shape[axis], side), axis)
    return pixels


def examples(footage: vs.VideoNode | None, seed: Sequence[int], sorts: dict[str, float] = SORTS) -> list[Example]:
    """One random clip, and at times also what a field matcher makes of it, which is what `decimate` sees."""
    random = np.random.default_rng(seed)
    size, sort, order = choice(SIZES, random), choice(sorts, random), int(random.integers(2))
    size = (320, 192) if sort == "captioned" and size[0] < 320 else size
    changed = None
    if sort == "choppy":
        main, made = _choppy(footage, size, random), np.tile(UNKNOWN, (FIELDS, 1))
    elif sort in ("fixed camera", "starved"):
        main, made = scene(footage, FIELDS, size, random, held=False), np.tile([0.0, 1, 0, 0], (FIELDS, 1))
        main = in_memory(ordinary.fixed_camera(main, random, slowest=1) if sort == "fixed camera" else main)
    elif sort == "blended":
        main, made = _blended(footage, size, random)
    else:
        film_only = sort in ("captioned", "flawed") and {(2, 3): 0.85, (2,): 0.15}
        main, made = _programme(
            footage, size, random, PROGRESSIVE if sort == "progressive" else film_only or INTERLACED
        )
    if sort == "captioned" and random.random() < 0.12:
        main = main[0] * FIELDS
    elif sort != "mixed" and random.random() < 0.15:
        bars = int(size[1] * random.uniform(0.05, 0.2)) // 2 * 2
        main = main.std.Crop(top=bars, bottom=bars).std.AddBorders(top=bars, bottom=bars)
    whole = main
    if sort == "captioned":
        whole, changed = overlays.captioned(main, random)
    elif sort == "mixed":
        main, whole = overlays.mixed(main, _programme(footage, size, random, INTERLACED)[0], random)
        made[:, 1:3] = np.where(made[:, 2:3] * (main is not whole), made[:, 1:3], np.nan)
    elif sort == "flawed":
        whole = overlays.flawed(main, random)
    if sort in ("captioned", "mixed", "flawed"):
        whole, made[made[:, 0] == 1, 0] = whole if main is whole else in_memory(whole), np.nan
    progressive = sort == "progressive" or (sort == "blended" and made[0, 0] == 1)
    video = interlace(whole, range(FIELDS), tff=bool(order))
    steps = chains.drawn(random, ntsc=size[1] == 480, progressive=progressive)
    steps = [chains.starved_h264] if sort == "starved" else steps
    video = chains.through(video.std.SetFieldBased(0) if progressive else video, steps, [*seed, 1])
    last, but_one = _differences(main)
    anywhere = last if whole is main else _differences(whole)[0]
    none = np.zeros((FIELDS, *grid_for(video).shapes[0]), bool)
    captions = none if changed is None else _blocks_touched(changed, video)
    found = [Example(measured(video, chroma=True), size, order, last, but_one, anywhere, made, captions)]
    if sort in ("plain", "choppy") and random.random() < 0.25:
        firsts = np.arange(0, FIELDS, 2)
        seconds = np.where(last[firsts + 1] <= last[firsts], firsts + 1, np.maximum(firsts - 1, 1))
        fields = np.stack([firsts, seconds], axis=1).ravel()
        energies = measured(interlace(video, (fields // 2).tolist(), tff=bool(order)), chroma=True)
        last, but_one = _differences(picked(main, fields))
        found.append(Example(energies, size, order, last, but_one, last, np.tile(UNKNOWN, (FIELDS, 1)), none))
    return found


def rare_examples(footage: vs.VideoNode | None, seed: Sequence[int]) -> list[Example]:
    """More of what has few telling fields in a clip: captions, and true video that looks like them or like film."""
    return examples(footage, [*seed, 5], RARE_SORTS)
