"""What is laid over the fit's examples at field rate. Each takes and gives a picture for each field."""

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from scripts.bench.material.chains import Random
from scripts.bench.material.footage import clip_of, redrawn
from scripts.bench.material.ordinary import inked, words
from scripts.fit.scenes import rectangle, spread_between

INKS = ([235, 128, 128], [235, 128, 128], [235, 128, 128], [210, 16, 146], [110, 100, 220], [180, 128, 128])


def _lines(random: Random, width: int, size: int, count: int) -> np.ndarray:
    """A mask of that many lines of letters, or else of strokes such as other scripts and logos have."""
    if random.random() < 0.25:
        down, across = random.choice([(3, 3), (2, 2), (4, 4), (size, 1)])
        strokes = random.random((count * size // down + 1, width // across + 1)) < 0.45
        return 255 * strokes.repeat(down, 0).repeat(across, 1)[: count * size, :width].astype(np.uint8)
    page, font = Image.new("L", (width, int(1.25 * size * count))), ImageFont.load_default(size)
    for line in range(count):
        text, bold = words(random, 2 * width // size), size / random.uniform(25, 200)
        ImageDraw.Draw(page).text((0, 1.2 * size * line), text, 255, font, stroke_width=bold)
    return np.asarray(page)


def _caption_masks(like: vs.VideoNode, random: Random) -> list[np.ndarray]:
    width, height, count = like.width, like.height, like.num_frames
    size, kind = max(8, int(height / random.uniform(10, 24))), random.choice(["cut", "cut", "cut", "fade", "crawl"])
    places = [random.uniform(0.7, 0.86), random.uniform(0.03, 0.12), random.uniform(0.1, 0.7)]
    tops = [[places[0]], [places[1]], places[:2], [places[2]]][random.choice(4, p=[0.62, 0.2, 0.1, 0.08])]

    def card(across: int, wide: int) -> np.ndarray:
        page = np.zeros((height, across), np.uint8)
        for top in tops:
            lines = _lines(random, wide, size, 1 + (kind != "crawl" and random.random() < 0.25))
            part = page[int(top * height) :, (across - wide) // 2 :][: len(lines), :wide]
            part[:] = lines[: len(part)]
        return page

    if kind == "crawl":
        speed = int(random.integers(1, 7))
        page = card(width + speed * count, int((width + speed * count) * random.choice([1, random.uniform(0.4, 1)])))
        return [page[:, speed * k :][:, :width] for k in range(count)]
    masks, ramp = [], int(random.integers(3, 14)) if kind == "fade" else 1
    while len(masks) < count + 30:
        page, length = card(width, int(width * random.uniform(0.15, 0.85))), int(random.integers(14, 50))
        masks += [(page * min(1, (k + 1) / ramp, (length - k) / ramp)).astype(np.uint8) for k in range(length)]
        masks += [0 * page] * int(random.integers(3, 20) * (random.random() < 0.75))
    return masks[int(random.integers(30)) :][:count]


def captioned(main: vs.VideoNode, random: Random) -> tuple[vs.VideoNode, np.ndarray]:
    """With captions that come and go, fade or crawl; and by field, the pixels in which they have just changed."""
    masks, opacity = _caption_masks(main, random), random.choice([1, 1, 1, random.uniform(0.15, 0.6)])
    if opacity == 1 and random.random() < 0.45:
        reach = 3 + 2 * (main.height >= 480 and random.random() < 0.7)
        outlines = {id(mask): mask for mask in masks}
        outlines = {key: ndimage.maximum_filter(mask, reach) for key, mask in outlines.items()}
        main = inked(main, [outlines[id(mask)] for mask in masks], [16, 128, 128])
    whole = inked(main, [opacity * mask for mask in masks], INKS[random.integers(len(INKS))])
    if random.random() < 0.06:  # In colour alone.
        whole = vs.core.std.ShufflePlanes([main, inked(main, masks, [0, 100, 220])], [0, 1, 2], vs.YUV)
    return whole, np.array([mask != before for mask, before in zip(masks, [masks[0], *masks], strict=False)])


def _credits(like: vs.VideoNode, random: Random) -> list[np.ndarray]:
    width, height, count = like.width, like.height, like.num_frames
    size, speed = max(8, int(height / random.uniform(12, 26))), int(random.integers(1, 7))
    page, middle = Image.new("L", (width, height + speed * count)), width * random.choice([0.5, 0.5, 0.25, 0.75])
    for y in range(0, page.height, int(size * random.uniform(1.3, 3))):
        text = words(random, int(random.uniform(0.3, 1.5) * width / size))
        ImageDraw.Draw(page).text((middle, y), text, 255, ImageFont.load_default(size), "mt")
    return [np.asarray(page)[speed * k :][:height] for k in range(count)]


def mixed(main: vs.VideoNode, other: vs.VideoNode, random: Random) -> tuple[vs.VideoNode, vs.VideoNode]:
    """The pictures that set the cadence, and the whole pictures: with credits, a split screen, a wipe or a dissolve."""
    width, height, count, kind = main.width, main.height, main.num_frames, random.random()
    if kind < 0.3:
        return main, inked(main, _credits(main, random), [int(random.choice([235, 235, 180, 20])), 128, 128])
    if kind < 0.65:
        across, down = (int(size * random.uniform(0.25, 0.52)) for size in (width, height))
        box = (0, 0, across, height) if random.random() < 0.6 else (width // 9, height // 9, across, down)
        return main, main.std.MaskedMerge(other, rectangle(main, *box), first_plane=True)
    length = int(spread_between(random, 12, 60))
    shares = np.clip((np.arange(count) - random.integers(count - length)) / length, 0, 1)
    if kind < 0.8:
        masks = clip_of([np.tile(255 * (np.arange(width) < share * width), (height, 1)) for share in shares])
        half = int((shares < 0.5).sum())
        return main[:half] + other[half:], main.std.MaskedMerge(other, masks, first_plane=True)
    dissolve = vs.core.std.Splice([main[k].std.Merge(other[k], share) for k, share in enumerate(shares.tolist())])
    return dissolve, dissolve


def flawed(main: vs.VideoNode, random: Random) -> vs.VideoNode:
    """With a patch or a streak in a few single fields."""
    fields, seed = random.integers(main.num_frames, size=random.integers(2, 7)).tolist(), int(random.integers(1 << 30))

    def draw(luma: np.ndarray, n: int) -> None:
        if n in fields:
            own = np.random.default_rng([seed, n])
            high, wide = int(spread_between(own, 2, main.height / 4)), int(spread_between(own, 16, main.width))
            part = luma[own.integers(main.height - high) :, own.integers(main.width - wide + 1) :][:high, :wide]
            part[:] = own.choice([235, 16, 128]) if own.random() < 0.7 else np.roll(part, 9, 1) + own.normal(0, 20)

    return redrawn(main, draw)
