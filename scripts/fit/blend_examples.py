"""Examples for the fit of mixtures: film converted in a random way, damaged and measured, with the truth by field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import in_memory
from scripts.fit.examples import choice, measured
from scripts.fit.scenes import scene
from vsfieldtools.telecine.decide.blends.detect import SKEW
from vsfieldtools.telecine.decide.blends.phase import Conversion
from vsfieldtools.telecine.measure.batches import grid_for
from vsfieldtools.telecine.nodes.sampling import as_fields
from vsfieldtools.telecine.pulldown import interlace

FIELDS = 64  # In one example; or whole frames.
SIZES = {(720, 480): 0.08, (192, 480): 0.2, (352, 240): 0.57, (160, 96): 0.15}
WHOLE, BLENDED, TAPE = 0.35, 0.55, 0.25  # Shares of the examples. The last is beyond what any chain has.


class Example(NamedTuple):
    energies: np.ndarray
    blocks: range  # Those that count.
    order: int
    whole: bool
    positions: np.ndarray  # By field: its picture's number, plus the share that it has of the next.


def _positions(random: Random, *, whole: bool) -> np.ndarray:
    blended, fields = random.random() < BLENDED, np.arange(FIELDS)
    pace = random.uniform(0.55, 0.98) if whole else random.uniform(0.3, 0.62)
    if random.random() < 0.4:
        pace = random.choice([0.8, 0.83, 0.96] if whole else [0.4, 0.417, 0.48])
    if blended:
        width = random.choice([pace, 1, random.uniform(0.2, 1)])
        conversion = Conversion(pace, width, SKEW * (width < 0.7 and random.random() < 0.2))
    else:
        conversion = Conversion(1 if random.random() < 0.25 else pace, 0)
        if not whole and conversion.pace <= 0.5 and random.random() < 0.3:  # By frames.
            fields = fields // 2 * 2
    positions = conversion.positions(random.uniform(1, 3) + conversion.pace * fields)
    return positions - np.floor(positions[0])


def blend_example(footage: vs.VideoNode | None, seed: Sequence[int]) -> Example:
    random = np.random.default_rng(seed)
    size, whole = choice(SIZES, random), random.random() < WHOLE
    positions, order = _positions(random, whole=whole), 1 if whole else int(random.integers(2))
    count = int(positions[-1]) + 2
    lengths = [count] if random.random() < 0.7 else [cut := int(random.integers(1, count)), count - cut]
    film = in_memory(vs.core.std.Splice([scene(footage, length, size, random) for length in lengths]))
    pictures = vs.core.std.Splice([film[int(at)].std.Merge(film[int(at) + 1], at % 1) for at in positions.tolist()])
    steps = chains.drawn(random, ntsc=size[1] == 480 and not whole, progressive=whole)
    if whole:
        video = as_fields(chains.through(pictures.std.AssumeFPS(fpsnum=25).std.SetFieldBased(0), steps, [*seed, 1]))
    else:
        steps = [chains.tape, *steps] if chains.tape not in steps and random.random() < TAPE else steps
        video = chains.through(interlace(pictures, range(FIELDS), tff=bool(order)), steps, [*seed, 1])
    return Example(measured(video), grid_for(video).inner, order, whole, positions)
