"""3:2 film with a ghost or a spoilt field, and true video, whose every picture is known."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains
from scripts.bench.material.cases import Case, or_samples
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import in_memory, middle_of
from scripts.bench.material.sources import on_ones
from vsfieldtools.telecine.pulldown import spread

PICTURES, VIDEO_FIELDS = 96, 60


def averaged(clip: vs.VideoNode, _: Random | None = None) -> vs.VideoNode:
    """Deinterlaced by blending."""
    return clip.std.SetFieldBased(0).std.Convolution([1, 2, 1], mode="v")


def starved_now_and_then(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    good, bad = (chains.mpeg2_at(kilobits)(clip, random) for kilobits in (9000, 400))
    return vs.core.std.Splice([(bad if random.random() < 0.15 else good)[n] for n in range(clip.num_frames)])


@dataclass
class Ghosted(Case):
    echo: float = 0.0  # The share that each field has of the one before.
    plane: int = 0  # The one that is spoilt.

    @property
    def blended(self) -> bool:
        return self.progressive or self.echo > 0

    def pictures(self) -> vs.VideoNode:
        plain = super().pictures()
        return plain.std.Merge(plain[0] + plain[:-1], self.echo)

    def truth(self) -> vs.VideoNode:
        """Averaging softens every picture, and that is not undone."""
        film = averaged(self.film) if self.progressive else self.film
        return (chains.mixed_chroma(film, np.random.default_rng()) if self.plane else film)[self.fields[0] :]


def _films(footage: Sequence[Path], count: int, seed: int) -> Iterator[tuple[str, vs.VideoNode, Random]]:
    for path in or_samples(footage):
        film = on_ones(middle_of(path, 3 * count))
        yield path.stem, in_memory(film[:count]), np.random.default_rng([seed, zlib.crc32(path.stem.encode())])


def ghost_cases(footage: Sequence[Path], seed: int) -> Iterator[Ghosted]:
    for name, film, random in _films(footage, PICTURES, seed):
        fields = spread(film.num_frames)[2 * int(random.integers(5)) :]
        coded = chains.mpeg2_at(random.uniform(4000, 9000))
        yield Ghosted(f"fields averaged/{name}", film, fields, chain=[averaged, coded], progressive=True)
        yield Ghosted(f"a part of each field in the next/{name}", film, fields, echo=random.uniform(0.15, 0.4))
        yield Ghosted(f"chroma mixed (its dB)/{name}", film, fields, chain=[chains.mixed_chroma, coded], plane=1)
        yield Ghosted(f"some frames blocky/{name}", film, fields, chain=[starved_now_and_then])


def video_cases(footage: Sequence[Path], seed: int) -> Iterator[Case]:
    for name, film, random in _films(footage, VIDEO_FIELDS, seed):
        fields, tff = range(film.num_frames // 2 * 2), bool(random.integers(2))
        yield Case(f"uncompressed video/{name}", film, fields, tff=tff, chain=[lambda clip, _: clip])
        yield Case(f"video in MPEG-2/{name}", film, fields, kilobits=int(random.integers(4000, 9000)), tff=tff)
