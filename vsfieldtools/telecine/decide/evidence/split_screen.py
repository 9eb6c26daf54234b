"""Following the film in a part of the picture where the whole has no cadence: a split screen, or credits over film."""

import itertools
from collections.abc import Iterable

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.costs import nearby, ramp, trust
from vsfieldtools.telecine.decide.evidence.model import Odds

# Of this many fields on each side of one, and itself, more than this many comb only where there is no one cadence.
REACH, MOST_COMBED = 7, 8
# Film shows in repeated fields, whose odds of a change are under the first and the second under their neighbours'.
REPEATED, DEPTH, FEWEST_REPEATS = -1.0, 4.0, 3
CYCLE = 5  # Fields from one repeat to the next.
SIDE_WEIGHT = 2.0  # A side that weaves cleanly at the same moment says more than weaves nearby do.
MATCHED = -2.0  # The odds of a new picture that three of those five fields then get, or less.


def _repeats(odds: Odds) -> Array:
    around = np.minimum(np.roll(odds.changed, 1), np.roll(odds.changed, -1))
    repeats: Array = (odds.changed < np.minimum(REPEATED, around - DEPTH)) & (around > 0)
    return repeats


def _film_in(odds: Odds, repeats: Array) -> Odds:
    """Between two repeats a cycle apart there is film, however much something over it combs."""
    near = nearby(repeats, CYCLE)
    between = near[:, : CYCLE + 1].any(axis=1) & near[:, CYCLE:].any(axis=1)
    excess = np.maximum(np.median(nearby(odds.new, CYCLE // 2), axis=1) - MATCHED, 0)
    return odds._replace(new=odds.new - excess * between)


def following_film(whole: Odds, sides: Iterable[Odds]) -> Odds:
    """The odds for the whole picture, with those of the first side that is film wherever the whole has no cadence.

    Where nothing is film, whatever combs is a new picture. The sides are only looked at if they are needed.
    """
    lost = nearby(nearby(whole.combed > 0, REACH).sum(axis=1) > MOST_COMBED, 2 * REACH).any(axis=1)
    result, parts = whole, itertools.chain(sides, [whole])
    while lost.any() and (part := next(parts, None)):
        repeats = _repeats(part)
        taken = lost & nearby(nearby(repeats, 2 * REACH).sum(axis=1) >= FEWEST_REPEATS, REACH).any(axis=1)
        # What combs in the whole, though a side weaves cleanly, is unlikely to be noise.
        raised = SIDE_WEIGHT * trust(part.combed) * ramp(whole.combed, MATCHED, MATCHED / 2)
        combed = whole.combed if part is whole else whole.combed + raised
        film = _film_in(part, repeats)._replace(combed=combed)
        result, lost = Odds(*np.where(taken, film, result)), lost & ~taken
    return result._replace(new=np.where(lost, np.maximum(result.new, result.combed), result.new))
