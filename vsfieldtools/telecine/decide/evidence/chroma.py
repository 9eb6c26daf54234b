"""What chroma adds to luma. It is often late, or mixed between the fields, so it never competes with luma."""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.costs import contrast, nearby
from vsfieldtools.telecine.decide.evidence.model import Odds

SURE = 2.0  # Odds, as a logarithm.
FAINTEST = 0.02  # A mean energy.
FAINTEST_GHOST = 0.5  # Likewise. A fainter one is not worth the noise that taking it out adds.
LEAD = 3.0  # One weave is plainly worse than another at this many times its energy.
FEWEST_VOTES, LEAST_SHARE = 3, 0.4  # Of the weaves that could vote.
CYCLE = 5  # Fields, among which film repeats one.
REPEAT_SHARE = 0.1  # A repeated field changes by less than this share of what the others do.


def lag(luma: Odds, weaves: Array) -> int:
    """By how many fields chroma is late: 1, 0 or -1. `weaves` is chroma's energy in each field's weave.

    Where luma shows the first two fields of a picture, late chroma combs in their weave and not in the next.
    """
    same, new, excess = luma.combed < -SURE, luma.new > SURE, contrast(weaves, 2)
    margin = FAINTEST + (weaves - excess) / 2
    for late in (1, -1):
        fields = 2 + np.flatnonzero((same & np.roll(new, late))[2:-2])
        own, shifted = excess[fields], excess[fields + late]
        votes_for = np.count_nonzero(own > LEAD * shifted + margin[fields])
        votes_against = np.count_nonzero(shifted > LEAD * own + margin[fields])
        if votes_for >= max(FEWEST_VOTES + 2 * LEAD * votes_against, LEAST_SHARE * fields.size):
            return late
    return 0


def ghosts(luma: Odds, weaves: Array) -> Array:
    """By field, whether its chroma and that of the field before are plainly mixed with those of other pictures.

    Chroma that was subsampled as if progressive is the same in both fields of a frame. So it does not comb in a frame
    where luma does, and combs in the weave of that frame with the next, where luma does not.
    """
    floor = nearby(weaves, 3).min(axis=1)
    in_frames = nearby(weaves, 1)[:, [0, 2]].max(axis=1) - floor
    between = (np.arange(weaves.size) % 2 == 0) & (luma.combed < 0) & (nearby(luma.new, 1).max(axis=1) > SURE)
    excess = (weaves - floor - LEAD * in_frames) * between
    votes = np.count_nonzero(excess > floor / 2 + FAINTEST)
    found: Array = (excess > floor / 2 + FAINTEST_GHOST) & (votes >= max(FEWEST_VOTES, LEAST_SHARE * between.sum()))
    return found


def motion(luma: Odds, weaves: Array, changes: Array) -> Array:
    """By field, from 0 to 1, how surely chroma shows a new picture where luma is still.

    Rainbows and noise change in every field, so only chroma that has repeated fields counts.
    """
    still = nearby(luma.new, CYCLE).max(axis=1) < 0
    around = nearby(changes, CYCLE // 2)
    repeats = around.min(axis=1) + FAINTEST < REPEAT_SHARE * around.max(axis=1)
    found: Array = np.minimum(contrast(weaves, 2) / (around.max(axis=1) / 2 + FAINTEST), 1) * (still & repeats)
    return found
