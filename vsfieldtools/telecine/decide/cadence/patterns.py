"""The pulldown patterns that the solver knows. A *track* is one pattern in one phase."""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array

FILM, PROGRESSIVE, VIDEO = range(3)
KIND_NAMES = ("film", "30p", "60i")

# Costs a field, in the units of `evidence`. They only rank patterns that fit equally well, as in a still.
USUAL, RELATED, BY_FRAMES, FOREIGN = 0.0, 0.05, 0.1, 0.15
# Where holds hide the phase, every block must settle on the same one, so phases are ranked too.
PHASE_RANK = 0.04


class Track(NamedTuple):
    runs: tuple[int, ...]  # Fields a picture. Holds on twos and threes are whole numbers of these runs.
    phase: int
    cost: float
    kind: int

    @property
    def name(self) -> str:
        if self.kind == VIDEO:
            return "video"
        if self.runs == (2,):
            return "2:2"
        return ":".join(map(str, self.runs[:8])) + ("..." if len(self.runs) > 8 else "")


def even_runs(total: int, count: int) -> tuple[int, ...]:
    """The shortest repeating pattern that shares `total` among `count` as evenly as whole numbers can."""
    ratio = Fraction(total, count)
    edges = [-(-k * ratio.numerator // ratio.denominator) for k in range(ratio.denominator + 1)]
    return tuple(b - a for a, b in itertools.pairwise(edges))


def patterns_for(kept: Fraction) -> list[tuple[int, ...]]:
    """The pattern that repeats fields, then the one that repeats whole frames."""
    by_frames = even_runs(kept.denominator, kept.numerator)
    return [even_runs(2 * kept.denominator, kept.numerator), tuple(2 * run for run in reversed(by_frames))]


@functools.cache
def tracks(kept: Fraction) -> tuple[Track, ...]:
    """Every track, ranked for a clip in which the share `kept` of the frames are new pictures."""
    usual, by_frames = patterns_for(kept)
    costs = {usual: USUAL}
    costs.setdefault(by_frames, BY_FRAMES)
    for runs in [*patterns_for(Fraction(4, 5)), (2, 3, 3, 2), patterns_for(Fraction(5, 6))[0], (2,), (1,)]:
        costs.setdefault(runs, RELATED if Fraction(2 * len(runs), sum(runs)) == kept else FOREIGN)
    kinds: dict[tuple[int, ...], int] = {(1,): VIDEO, (2,): FILM if kept == 1 else PROGRESSIVE}
    return tuple(
        Track(runs, phase, cost + PHASE_RANK * phase / sum(runs), kinds.get(runs, FILM))
        for runs, cost in costs.items()
        for phase in range(sum(runs))
    )


def is_video(kept: Fraction) -> Array:
    """By track."""
    return np.array([track.kind == VIDEO for track in tracks(kept)])


def run_starts(runs: tuple[int, ...]) -> Array:
    """For each place in one cycle of runs, whether a run begins there."""
    begins = np.zeros(sum(runs), bool)
    begins[np.cumsum(runs) - runs] = True
    return begins


def starts_of(known: Sequence[Track], first_field: int, count: int) -> Array:
    """By field and track, whether the track begins a new picture at that field."""
    fields = np.arange(first_field, first_field + count)
    return np.stack([run_starts(track.runs)[(fields + track.phase) % sum(track.runs)] for track in known], axis=1)


@functools.lru_cache(maxsize=32)
def _starts(kept: Fraction, first_field: int, count: int) -> Array:
    return starts_of(tracks(kept), first_field, count)


def expected_starts(kept: Fraction, first_field: int, count: int) -> Array:
    """`starts_of` every track."""
    period = int(np.lcm.reduce([sum(track.runs) for track in tracks(kept) if track.phase == 0]))
    return _starts(kept, first_field % period, count)
