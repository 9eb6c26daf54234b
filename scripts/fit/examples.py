"""Examples for the fit: edited, overlaid and damaged video, measured as the filters do, with the truth by field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont

from scripts.bench.material import chains
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import clip_of, in_memory
from scripts.fit.scenes import picked, rectangle, scene, spread_between
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.measure.batches import gather, grid_for, measure, room_for
from vsfieldtools.telecine.pulldown import interlace, spread

FIELDS = 80  # In one example.
SIZES = {(720, 480): 0.14, (192, 480): 0.1, (480, 360): 0.06, (352, 240): 0.45, (160, 96): 0.24, (1280, 720): 0.01}
INTERLACED = {(2, 3): 0.55, (2, 3, 3, 2): 0.05, (2,): 0.13, (1,): 0.2, (3, 2, 3, 2, 2): 0.04, (3,): 0.03}
PROGRESSIVE = {(2, 2, 2, 4): 0.4, (6, 4): 0.4, (2,): 0.1, (4,): 0.05, (2, 2, 2, 2, 4): 0.05}


class Example(NamedTuple):
    """Differences are by field: the greatest mean difference in any 8 by 8 block of the clean pictures, in levels."""

    energies: np.ndarray
    blocks: range  # Those that count.
    order: int
    from_last: np.ndarray  # Of the main picture, from that of the field before.
    from_last_but_one: np.ndarray
    anywhere: np.ndarray  # From the field before, with whatever lies over the main picture.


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


def _programme(footage: vs.VideoNode | None, size: tuple[int, int], random: Random, progressive: bool) -> vs.VideoNode:
    """A picture for each field, in one to three shots."""
    patterns = PROGRESSIVE if progressive else INTERLACED
    pattern, shots = choice(patterns, random), []
    cuts = np.unique([0, FIELDS, *2 * random.integers(FIELDS // 2, size=random.integers(3))])
    for count in np.diff(cuts).tolist():
        pattern = choice(patterns, random) if random.random() < 0.25 else pattern
        numbers = _numbers(pattern, count, random, progressive=progressive)
        shots.append(picked(in_memory(scene(footage, int(numbers[-1]) + 2, size, random)), numbers))
    return vs.core.std.Splice(shots, mismatch=False)


def _choppy(footage: vs.VideoNode | None, size: tuple[int, int], random: Random) -> vs.VideoNode:
    """A picture for each field, in runs of any length and with jumps, so that no pattern tells what comes next."""
    runs = random.choice([1, 2, 3, 4], FIELDS, p=[0.35, 0.35, 0.25, 0.05])
    numbers = np.cumsum(np.where(random.random(FIELDS) < 0.1, random.integers(2, 9, FIELDS), 1)).repeat(runs)[:FIELDS]
    return in_memory(picked(scene(footage, int(numbers[-1]) + 2, size, random), numbers))


def _lettering(like: vs.VideoNode, random: Random) -> vs.VideoNode:
    """A mask for each field: rolling credits, a crawl, or captions that come and go."""
    width, height = like.width, like.height
    size, kind = max(8, int(height / random.uniform(12, 26))), random.choice(["roll", "roll", "crawl", "captions"])
    page = Image.new("L", (width + 8 * FIELDS, height + 8 * FIELDS))
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(size)

    def words(letters: int) -> str:
        return "".join(random.choice(list("AEHILNORST  aemnors"), letters))

    speed = int(random.integers(1, 7))
    if kind == "roll":
        for y in range(0, page.height, int(size * random.uniform(1.3, 3))):
            draw.text((width // 2, y), words(int(random.uniform(0.3, 1.5) * width / size)), 255, font, "mt")
        return clip_of([np.asarray(page)[speed * k :][:height, :width] for k in range(FIELDS)])
    draw.text((0, int(height * random.uniform(0.6, 0.87))), words(3 * page.width // size), 255, font)
    line = np.asarray(page)[:height]
    if kind == "crawl":
        return clip_of([line[:, speed * k :][:, :width] for k in range(FIELDS)])
    spells = np.cumsum(random.random(FIELDS) < 0.08)
    return clip_of([line[:, 29 * spell :][:, :width] * np.uint8(spell % 3 > 0) for spell in spells])


def _overlaid(main: vs.VideoNode, other: vs.VideoNode, random: Random) -> tuple[vs.VideoNode, vs.VideoNode]:
    """The pictures that set the cadence, and the whole pictures, with something laid over them."""
    width, height, kind = main.width, main.height, random.random()
    if kind < 0.45:
        ink = main.std.BlankClip(color=[int(random.choice([235, 235, 180, 20])), 128, 128]).std.CopyFrameProps(main)
        return main, main.std.MaskedMerge(ink, _lettering(main, random), first_plane=True)
    if kind < 0.72:
        across, down = (int(size * random.uniform(0.25, 0.52)) for size in (width, height))
        box = (0, 0, across, height) if random.random() < 0.6 else (width // 9, height // 9, across, down)
        return main, main.std.MaskedMerge(other, rectangle(main, *box), first_plane=True)
    length = int(spread_between(random, 12, 60))
    shares = np.clip((np.arange(FIELDS) - random.integers(FIELDS - length)) / length, 0, 1)
    if kind < 0.84:  # A wipe at field rate.
        masks = clip_of([np.tile(255 * (np.arange(width) < share * width), (height, 1)) for share in shares])
        half = int((shares < 0.5).sum())
        return main[:half] + other[half:], main.std.MaskedMerge(other, masks, first_plane=True)
    dissolve = vs.core.std.Splice([main[k].std.Merge(other[k], share) for k, share in enumerate(shares.tolist())])
    return dissolve, dissolve


def _differences(pictures: vs.VideoNode) -> tuple[np.ndarray, np.ndarray]:
    """From the field before, and from the one before that."""
    lumas = [view(frame).copy() for frame in pictures.frames(close=True)]

    def apart(a: np.ndarray, b: np.ndarray) -> float:
        levels = (np.maximum(a, b) - np.minimum(a, b)).reshape(-1, 8, a.shape[1]).sum(axis=1, dtype=np.uint16)
        inner = levels[1:-2] if len(a) > 200 else levels
        return sum(inner[:, x::8] for x in range(8)).max() / 64

    last, but_one = ([apart(luma, lumas[max(k - back, 0)]) for k, luma in enumerate(lumas)] for back in (1, 2))
    return np.array(last), np.array(but_one)


def measured(video: vs.VideoNode) -> np.ndarray:
    grid, count = grid_for(video, chroma=False), video.num_frames
    batches = list(measure(video, video, [], grid, 10).frames())
    return gather(batches, 0, 0, count, grid, room_for(count, grid)).energies.copy()


def _example(video: vs.VideoNode, order: int, main: vs.VideoNode, whole: vs.VideoNode) -> Example:
    last, but_one = _differences(main)
    anywhere = last if whole is main else _differences(whole)[0]
    return Example(measured(video), grid_for(video).inner, order, last, but_one, anywhere)


def examples(footage: vs.VideoNode | None, seed: Sequence[int], *, choppy: bool) -> list[Example]:
    """One random clip, and at times also what a field matcher makes of it, which is what `decimate` sees."""
    random = np.random.default_rng(seed)
    size, progressive, order = choice(SIZES, random), random.random() < 0.17 * (not choppy), int(random.integers(2))
    main = whole = _choppy(footage, size, random) if choppy else _programme(footage, size, random, progressive)
    if overlaid := not (progressive or choppy) and random.random() < 0.27:
        main, whole = _overlaid(main, _programme(footage, size, random, False), random)
        whole = in_memory(whole)
    elif random.random() < 0.15:
        bars = int(size[1] * random.uniform(0.05, 0.2)) // 2 * 2
        main = whole = main.std.Crop(top=bars, bottom=bars).std.AddBorders(top=bars, bottom=bars)
    video = interlace(whole, range(FIELDS), tff=bool(order))
    steps = chains.drawn(random, ntsc=size[1] == 480, progressive=progressive)
    video = chains.through(video.std.SetFieldBased(0) if progressive else video, steps, [*seed, 1])
    found = [_example(video, order, main, whole)]
    if not (progressive or overlaid) and random.random() < 0.25:
        apart, firsts = found[0].from_last, np.arange(0, FIELDS, 2)
        seconds = np.where(apart[firsts + 1] <= apart[firsts], firsts + 1, np.maximum(firsts - 1, 1))
        fields = np.stack([firsts, seconds], axis=1).ravel()
        matched = interlace(video, (fields // 2).tolist(), tff=bool(order))
        truth = picked(main, fields)
        found.append(_example(matched, order, truth, truth))
    return found
