"""Fit the model that says how a clip was made, and write its weights. Fit the models of the evidence first."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import vapoursynth as vs
from scipy.special import expit, softmax

from scripts.bench.material.sources import MAKINGS, is_right, made, on_ones
from scripts.fit.adam import fitted
from scripts.fit.examples import choice
from scripts.fit.scenes import scene
from scripts.fit.sources import from_command_line
from scripts.fit.training import Table, joined
from vsfieldtools.telecine.decide import explanations
from vsfieldtools.telecine.decide.explanations import BLENDED, FILM, KINDS, RESIZED
from vsfieldtools.telecine.nodes.sampling import Reading, Sampler

CLIPS = 100  # From each source.
SIZES = {(352, 240): 0.5, (192, 480): 0.1, (480, 360): 0.08, (160, 96): 0.32}
LENGTHS = {24: 0.08, 50: 0.27, 90: 0.42, 150: 0.18, 300: 0.05}  # Frames.
WIDTHS, STEPS, DECAY, JITTER = (64, len(KINDS) + 2), 2000, 0.5, 0.3
RESIZED_WEIGHT = 2  # Moving blinds look resized, and are far commoner in these scenes than in real ones.

_on_ones = lru_cache(1)(on_ones)


class Example(NamedTuple):
    making: str
    fps: Fraction
    by_fields: list[Reading]
    by_frames: list[Reading]
    combing: np.ndarray


@dataclass
class Replay(Sampler):
    """Takes an example's measurements for those of its clip."""

    example: Example | None = None

    def by_fields(self) -> list[Reading]:
        return [
            Reading(start, each._replace(spare=np.empty_like(each.energies[:, :2]).reshape(2 * len(each.orders), -1)))
            for start, each in self.example.by_fields
        ]

    def by_frames(self) -> list[Reading]:
        return self.example.by_frames

    def combing(self) -> np.ndarray:
        return self.example.combing


def making_example(footage: vs.VideoNode | None, seed: tuple[int, int]) -> Example:
    random, total = np.random.default_rng([*seed, 4]), sum(each.chance for each in MAKINGS.values())
    name, size = choice({name: each.chance / total for name, each in MAKINGS.items()}, random), choice(SIZES, random)

    def pictures(count: int, held: bool) -> vs.VideoNode:
        lengths = np.diff(np.unique([0, count, *random.integers(count, size=random.integers(3))])).tolist()
        shots = [scene(footage and _on_ones(footage), length + 1, size, random, held=held) for length in lengths]
        return vs.core.std.Splice(shots)

    sampler = Sampler(video := made(MAKINGS[name], pictures, choice(LENGTHS, random), random))
    readings = (
        [Reading(start, each._replace(spare=None)) for start, each in some]
        for some in (sampler.by_fields(), sampler.by_frames())
    )
    return Example(name, video.fps, *readings, sampler.combing())


def _row(example: Example) -> Table:
    making = MAKINGS[example.making]
    sampler = Replay(
        vs.core.std.BlankClip(fpsnum=example.fps.numerator, fpsden=example.fps.denominator), example=example
    )
    features, film, blends = sampler.findings
    samples = 2 if blends and not sampler.whole else 1
    rates = [
        is_right(making, film.share * example.fps),
        bool(blends) and is_right(making, blends.pace * samples * example.fps),
    ]
    labels = [*(kind == making.kind for kind in KINDS), *rates]
    weights = [RESIZED_WEIGHT if making.kind == RESIZED else 1] * len(KINDS) + [
        making.kind == FILM,
        making.kind == BLENDED,
    ]
    return Table(features[None], np.array([labels], np.float32), np.array([weights], np.float32))


def _chances(odds: np.ndarray) -> np.ndarray:
    return np.hstack([softmax(odds[:, : len(KINDS)], axis=1), expit(odds[:, len(KINDS) :])])


def trained(table: Table) -> list[np.ndarray]:
    return fitted(*table, WIDTHS, STEPS, DECAY, JITTER, _chances)


def main() -> None:
    with from_command_line("explanations", __doc__) as sources:
        rows = {name: joined(list(map(_row, sources.examples(name, CLIPS, making_example)))) for name in sources.paths}
        for names in sources.fits(explanations):
            np.savez(explanations.WEIGHTS, *trained(joined([rows[name] for name in names])))


if __name__ == "__main__":
    main()
