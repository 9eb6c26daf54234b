"""Fades and dissolves that were made on video, so that they step with every field, over 3:2 film."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains
from scripts.bench.material.cases import Case, or_samples
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import clip_of, in_memory, middle_of
from scripts.bench.material.sources import on_ones
from vsfieldtools.telecine.pulldown import spread

FIELDS, PICTURES = 180, 76
SHORTEST, LONGEST = 16, 90  # Fields of a transition.
BLACK, WHITE = [16, 128, 128], [235, 128, 128]


@dataclass(kw_only=True)
class Transition(Case):
    """`film` gives way to `other`."""

    other: vs.VideoNode
    other_fields: Sequence[int]
    shares: np.ndarray  # Of `other`, in each field.
    fixed: vs.VideoNode | None = None  # A mask of how far a border or a logo covers the picture.
    colour: Sequence[int] = tuple(BLACK)  # Of that.

    def mixed(self, one: int, other: int, share: float) -> vs.VideoNode:
        picture = self.film[one].std.Merge(self.other[other], share)
        if self.fixed is None:
            return picture
        cover = picture.std.BlankClip(color=self.colour).std.CopyFrameProps(picture)
        return picture.std.MaskedMerge(cover, self.fixed, first_plane=True)

    def pictures(self) -> vs.VideoNode:
        return vs.core.std.Splice(list(map(self.mixed, self.fields, self.other_fields, self.shares.tolist())))


def _covers(film: vs.VideoNode, random: Random) -> dict[str, dict[str, object]]:
    borders, logo = np.full((2, film.height, film.width), [[[255]], [[0]]], np.uint8)
    down, across = random.permutation([film.height // 32 * 4, int(random.integers(3)) * 8])
    borders[down : film.height - down, across : film.width - across] = 0
    y, x = np.ogrid[: film.height, : film.width]
    logo[np.abs(np.hypot(y - 60, x - film.width + 90) - 25) < 12] = random.choice([128, 255])
    return {
        "": {},
        " inside borders": {"fixed": clip_of([borders])},
        " under a logo": {"fixed": clip_of([logo]), "colour": WHITE},
    }


def transitions(footage: Sequence[Path], seed: int) -> Iterator[Transition]:
    """Named "kind/footage". Each clip dissolves into the next one."""
    paths = or_samples(footage)
    films = [on_ones(middle_of(path, 3 * PICTURES)).resize.Spline36(720, 480) for path in paths]
    films = [in_memory((film + film[::-1])[:PICTURES]) for film in films]
    for path, film, following in zip(paths, films, [*films[1:], films[0].std.Turn180()], strict=True):
        random = np.random.default_rng([seed, zlib.crc32(path.stem.encode())])
        kinds = {f"fade{where}": (None, 0, cover) for where, cover in _covers(film, random).items()}
        kinds |= {f"dissolve, phases {apart} apart": (following, apart, {}) for apart in range(3)}
        for kind, (other, apart, cover) in kinds.items():
            length, phase = int(random.integers(SHORTEST, LONGEST)), int(random.integers(2, 7))
            start = int(random.integers(40, FIELDS - 40 - length))
            shares = np.clip((np.arange(FIELDS) - start) / length, 0, 1)
            yield Transition(
                f"{kind}/{path.stem}",
                film,
                spread(PICTURES)[phase:][:FIELDS],
                other=other or film.std.BlankClip(color=WHITE if random.random() < 0.4 else BLACK),
                other_fields=spread(PICTURES)[phase + apart * random.choice([-1, 1]) :][:FIELDS],
                shares=shares if other or random.random() < 0.5 else 1 - shares,
                tff=bool(random.integers(2)),
                chain=[chains.mpeg2_at(random.uniform(3000, 9000))],
                **cover,
            )
