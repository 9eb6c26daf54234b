"""The accuracy benchmark's cases: film, the fields made from it, and what then happened to the video."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vapoursynth as vs

from bench.footage import add_noise, darken, in_memory, load, sample, through_mpeg2
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import interlace, spread

# Film frames taken from each further clip, from a third of the way in (past any titles).
EXTRA_FRAMES = 360


@dataclass
class Case:
    name: str
    film: vs.VideoNode
    fields: Sequence[int]  # The film frame in each field.
    kilobits: int = 6000
    noise: float = 0
    tff: bool = True

    def telecined(self) -> vs.VideoNode:
        return interlace(self.film, self.fields, tff=self.tff)

    def video(self, folder: Path, seed: int) -> vs.VideoNode:
        video = self.telecined()
        if self.noise:
            video = add_noise(video, self.noise, seed, streaky=True)
        name = "".join(letter if letter.isalnum() else "-" for letter in self.name)
        return through_mpeg2(video, self.kilobits, folder / f"{name}-{seed}.mkv", tff=self.tff)


def edited(pictures: int, random: np.random.Generator) -> list[int]:
    """3:2 cut into shots of about a second, which are shuffled: the phase breaks at each edit."""
    fields = spread(pictures)
    shots, start = [], 0
    while start + 30 < len(fields) // 2:
        stop = min(start + int(random.integers(20, 45)), len(fields) // 2)
        shots.append(fields[2 * start : 2 * stop])
        start = stop + int(random.integers(2, 7))
    return list(itertools.chain.from_iterable(shots[k] for k in random.permutation(len(shots))))


def held(film: vs.VideoNode, random: np.random.Generator) -> vs.VideoNode:
    """The film as cel animation: passages on ones, twos and threes, and longer holds."""
    picks: list[int] = []
    while len(picks) < film.num_frames:
        hold = int(random.choice([1, 2, 2, 3, 3, 7]))
        for _ in range(1 if hold > 3 else int(random.integers(4, 12))):
            picks += [min(len(picks), film.num_frames - 1)] * hold
    return film.std.SelectEvery(film.num_frames, picks[: film.num_frames], modify_duration=False)


def small_mover(film: vs.VideoNode) -> vs.VideoNode:
    """The first frame as a still, with a window of 32 by 24 pixels in which the picture slides."""

    def slide(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        x, y = 120 + abs(2 * n % 240 - 120), 200 + n // 4
        view(frame)[220:244, 400:432] = view(f)[y : y + 24, x : x + 32]
        return frame

    still = film[0] * 200
    return still.std.ModifyFrame(still, slide)


def backdrop(path: Path, tiles: int) -> vs.VideoNode:
    """A 1440x960 still made of `tiles` by `tiles` frames. One tile is as soft as the footage; three are sharp."""
    small = load(path, 1440 // tiles, 960 // tiles)
    picks = [small[small.num_frames * (k + 1) // (tiles**2 + 1)] for k in range(tiles**2)]
    return vs.core.std.StackVertical([vs.core.std.StackHorizontal(picks[k::tiles]) for k in range(tiles)])


def panned(picture: vs.VideoNode, speed: tuple[float, float]) -> vs.VideoNode:
    """A window that swings over a picture by `speed` pixels a frame."""
    still = in_memory(picture) * 240
    room = (still.width - 720, still.height - 480)

    def window(n: int) -> vs.VideoNode:
        left, top = (abs((step * n + 0.3) % (2 * space) - space) for step, space in zip(speed, room, strict=True))
        return still.resize.Spline36(
            720, 480, format=vs.YUV420P8, src_left=left, src_top=top, src_width=720, src_height=480
        )

    return in_memory(window(0).std.FrameEval(window).std.AssumeFPS(fpsnum=24000, fpsden=1001))


def orphaned(pictures: int, random: np.random.Generator) -> list[int]:
    """3:2 in which a picture now and then keeps one field, and gives the rest to one up to two places away."""
    runs = ([2, 3] * pictures)[:pictures]
    for k in range(6, pictures - 6, 11):
        runs[k + int(random.choice([-2, -1, 1, 2]))] += runs[k] - 1
        runs[k] = 1
    return spread(pictures, runs)


def orphan_cases(further: Sequence[Path], seed: int) -> Iterator[Case]:
    """Pans and animation with orphans, named "kind/footage"."""
    random = np.random.default_rng(seed)
    for path in (sample("bigbuckbunny"), *further):
        for tiles, speed, tff in ((1, (4.3, 0), True), (3, (1.6, 0.7), False), (3, (11, 3), True)):
            name = f"{'soft' if tiles == 1 else 'sharp'} pans/{path.stem} {speed[0]}"
            yield Case(name, panned(backdrop(path, tiles), speed), orphaned(240, random), noise=1.5, tff=tff)
        film = load(path)
        film = in_memory(film[film.num_frames // 3 if path in further else 0 :][:EXTRA_FRAMES])
        for tff in (True, False):
            name = f"animation/{path.stem} {'top' if tff else 'bottom'} first"
            yield Case(name, film, orphaned(film.num_frames, random), kilobits=4000, noise=3, tff=tff)


def _treatments(name: str, film: vs.VideoNode, random: np.random.Generator) -> Iterator[Case]:
    def plain() -> list[int]:
        return spread(film.num_frames)[2 * int(random.integers(5)) :]

    yield Case(f"clean/{name}", film, plain())
    yield Case(f"bottom field first/{name}", film, plain(), tff=False)
    yield Case(f"starved bitrate/{name}", film, plain(), kilobits=700)
    yield Case(f"dark/{name}", darken(film), plain(), kilobits=3000, noise=1.5)
    yield Case(f"tape noise/{name}", film, plain(), noise=6)
    yield Case(f"edits/{name}", film, edited(film.num_frames, random), kilobits=4000)
    yield Case(f"edits, noise, bottom first/{name}", film, edited(film.num_frames, random), noise=4, tff=False)


def cases(further: Sequence[Path], seed: int) -> Iterator[Case]:
    """Every case, named "kind/footage"."""
    random = np.random.default_rng(seed)
    for name in ("bigbuckbunny", "bikes", "carphone_pristine"):
        film = in_memory(load(sample(name)))
        yield from _treatments(name, film, random)
        yield Case(f"twos and threes/{name}", held(film, random), spread(film.num_frames), kilobits=4000, noise=2)
        yield Case(f"small moving part/{name}", small_mover(film), spread(200), kilobits=4000, noise=2)
    for path in further:
        film = load(path)
        first = max(0, min(film.num_frames // 3 + seed * 97, film.num_frames - EXTRA_FRAMES))
        yield from _treatments(path.stem, in_memory(film[first : first + EXTRA_FRAMES]), random)
