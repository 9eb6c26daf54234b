"""Clean film for the fit: stretches of footage, and drawn scenes, treated in the ways that make motion hard to see."""

import numpy as np
import vapoursynth as vs
from scipy import ndimage

from scripts.bench.material import ordinary
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import add_noise, clip_of, in_memory
from scripts.bench.material.tapes import spread_between

core = vs.core


def picked(clip: vs.VideoNode, numbers: np.ndarray | list[int]) -> vs.VideoNode:
    return clip.std.SelectEvery(max(2, clip.num_frames), [int(n) for n in numbers], modify_duration=False)


def coloured(pictures: list[np.ndarray]) -> vs.VideoNode:
    gray = clip_of([np.clip(picture + 0.5, 0, 255) for picture in pictures])
    return gray.resize.Point(format=vs.YUV420P8)


def rectangle(like: vs.VideoNode, x: int, y: int, width: int, height: int) -> vs.VideoNode:
    """A mask."""
    mask = np.zeros((like.height, like.width), np.uint8)
    mask[y : y + height, x : x + width] = 255
    return clip_of([mask]) * like.num_frames


def texture(random: Random, width: int, height: int) -> np.ndarray:
    """Anything from soft clouds to hard-edged shapes, at times with grain or lines one row thick."""
    noise, finest = random.standard_normal((height, width), np.float32), spread_between(random, 0.5, 4)
    layers = sum(size * ndimage.gaussian_filter(noise, size) for size in finest * np.array([1, 2.5, 6]))
    layers = layers / layers.std()
    if random.random() < 0.3:
        layers = np.round(layers * random.uniform(0.4, 1.5))
    picture = 125 + layers * random.uniform(15, 45) + noise * random.choice([0, 0, 0, 6, 15, 50])
    if random.random() < 0.15:
        picture[:, : int(width * random.uniform(0.1, 0.6))] = 40 + 170 * (np.arange(height)[:, None] % 2)
        picture[::2] = np.where(random.random() < 0.5, picture[::2], picture[1::2])
    return picture


def _panned(still: vs.VideoNode, count: int, random: Random) -> vs.VideoNode:
    speed, angle = spread_between(random, 0.08, 10), random.uniform(0, 2 * np.pi) * (random.random() < 0.7)
    width, height = still.width, still.height
    wide = core.std.StackHorizontal([still, still.std.FlipHorizontal()])
    whole = in_memory(core.std.StackVertical([wide, wide.std.FlipVertical()]))

    def window(n: int) -> vs.VideoNode:
        left, top = (
            abs((n * speed * way + room / 2) % (2 * room) - room)
            for way, room in ((np.cos(angle), width), (np.sin(angle) / 2, height))
        )
        return whole.resize.Bicubic(width, height, src_left=left, src_top=top, src_width=width, src_height=height)

    return core.std.Splice([window(n) for n in range(count)])


def _held(film: vs.VideoNode, random: Random) -> vs.VideoNode:
    """Animation: passages on ones, twos and threes, and longer holds."""
    picks: list[int] = []
    while len(picks) < film.num_frames:
        hold = int(random.choice([1, 2, 2, 3, 3, 4, 9, 30]))
        for _ in range(1 if hold > 4 else int(random.integers(2, 12))):
            picks += [min(len(picks), film.num_frames - 1)] * hold
    return picked(film, picks[: film.num_frames])


def _small_part(film: vs.VideoNode, random: Random) -> vs.VideoNode:
    """A still, but for one window."""
    width, height = (int(spread_between(random, 10, size / 2)) for size in (film.width, film.height))
    x, y = int(random.integers(film.width - width)), int(random.integers(film.height * 9 // 10 - height))
    return (film[0] * film.num_frames).std.MaskedMerge(film, rectangle(film, x, y, width, height), first_plane=True)


def scene(
    footage: vs.VideoNode | None, count: int, size: tuple[int, int], random: Random, *, held: bool = True
) -> vs.VideoNode:
    """`count` pictures of one shot, out of the footage or else drawn. It may be `held` as animation is."""
    if footage is None:
        film = _panned(coloured([texture(random, *size)]), count, random)
    else:
        numbers = random.integers(2 * footage.num_frames) + np.arange(count) * random.choice([1, 1, 1, 2])
        last = footage.num_frames - 1
        film = picked(footage, abs(numbers % (2 * last) - last))
        if (
            size[0] <= film.width and size[1] <= film.height and random.random() < 0.75
        ):  # A part, whose motion is as fast as in the whole.
            left, top = (
                int(random.integers(room // 2 + 1)) * 2 for room in (film.width - size[0], film.height - size[1])
            )
            film = film.std.CropAbs(*size, left, top)
        film = film.resize.Bicubic(*size)
        film = film.std.FlipVertical() if random.random() < 0.3 else film
        film = _panned(film[0], count, random) if random.random() < 0.15 else film
    if random.random() < 0.24:
        film = random.choice([ordinary.titled, ordinary.with_blinds, ordinary.fixed_camera])(film, random)
    elif random.random() < (0.35 if footage is None else 0.15):
        film = _small_part(film, random)
    if random.random() < 0.12:
        film = (film[0] * count).std.Merge(film, spread_between(random, 0.08, 0.5))
    if random.random() < 0.15:
        gain = random.uniform(0.1, 0.5)
        film = film.std.Expr([f"x 16 - {gain} * 16 +", f"x 128 - {gain} * 128 +"])
    if random.random() < 0.25 and held:
        film = _held(film, random)
    if random.random() < 0.12:  # Grain, which belongs to the picture and so repeats with it.
        film = add_noise(film, spread_between(random, 0.7, 8), int(random.integers(1 << 30)))
    return film.std.SetFrameProps(_ChromaLocation=0)
