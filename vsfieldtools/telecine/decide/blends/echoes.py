"""3:2 pulldown in which a field has an *echo* of the field before: averaging each frame's fields makes one of a half.

Its mixtures are the same in every cycle, so the sizes of five steps in a row show the cycle and the echo directly.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blends.phase import FILM_FIELD, STATES, Conversion, Course, cheapest_course
from vsfieldtools.telecine.decide.evidence.costs import nearby, ramp
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures

SHARE = Fraction(4, 5)  # Pictures a frame.
AVERAGED = 0.5
# A cycle is known by its *key*: the first of two mixed frames, or else the repeated field. These are the keys' places.
KEY_FRAME, KEY_FIELD, KEY_WIDTH = 0.3, 0.9, 0.03
FAINT, PLAIN = 1.1, 1.5  # How many times as large the other steps are as a key's.
MISSED_KEY = 2.0  # In the costs of `phase`.
ROUNDING = 0.3  # An energy.
MOVING = 3.0  # The mean energy of the changes in a cycle that has motion.
FEWEST_CYCLES, LEAST_SHARE = 8, 0.5  # That have to show their key, and their share of all that move.
LEAST_ECHO = 0.1
APART = 0.5  # The echoes of a cycle's two pictures differ by under this share. Those of other blends differ more.
CYCLE_ODDS = 1.0  # The log odds that each such cycle adds, up to the next.
MOST_ODDS = 20.0


class Echo(NamedTuple):
    conversion: Conversion
    odds: float


def _keys(mixtures: Mixtures, *, whole: bool) -> Array:
    """By field, from 0 to 1, how much it looks like a key."""
    if whole:  # The steps into and out of the two mixed frames are half as long as the others.
        around = nearby(mixtures.totals[:, 0], 3)
        small, large = around[:, [3, 5]].max(axis=1), around[:, [2, 4, 6]].min(axis=1)
    else:
        around = nearby(mixtures.totals.sum(axis=1), 2)
        small, large = around[:, 2], around[:, [0, 1, 3, 4]].min(axis=1)
    return ramp(large / (small + ROUNDING), FAINT, PLAIN)


def _cycles(mixtures: Mixtures, *, whole: bool) -> tuple[Course, Array, Array]:
    """The course that fits the keys best; where it puts the key of each cycle that moves; and how each looks."""
    keys, key_place = _keys(mixtures, whole=whole), KEY_FRAME if whole else KEY_FIELD
    elsewhere = np.abs((np.arange(STATES) + 0.5) / STATES - key_place) > KEY_WIDTH
    course = cheapest_course(MISSED_KEY * np.outer(keys, elsewhere), FILM_FIELD * (1 + whole))
    moving = nearby(mixtures.totals[:, 1], 2).mean(axis=1) > MOVING
    due = (np.abs(course.places % 1 - key_place) < FILM_FIELD / 4) & moving
    return course, np.flatnonzero(due), keys[due]


def _echoes(mixtures: Mixtures, repeats: Array) -> Array:
    """By cycle, three measures of the echo. Noise does not move the first, lowers the second and raises the third."""
    weaves, changes = (nearby(each, 2)[repeats].T for each in mixtures.totals.T)
    whole_step, next_step = changes[1] + ROUNDING, changes[4] + ROUNDING
    by_weaves = np.sqrt(np.maximum(weaves[1] - weaves[2], 0) / whole_step)
    return np.stack([by_weaves, 1 - np.sqrt(changes[3] / next_step), np.sqrt(changes[2] / whole_step)], axis=1)


def find(stretches: Sequence[Mixtures], *, whole: bool) -> Echo | None:
    """`stretches` are of frames if `whole`, or else of fields."""
    _, places, looks = zip(*(_cycles(each, whole=whole) for each in stretches), strict=True)
    shown = np.concatenate(looks)
    if shown.sum() < max(FEWEST_CYCLES, LEAST_SHARE * shown.size):
        return None
    echo = AVERAGED
    if not whole:
        measures = np.concatenate(list(map(_echoes, stretches, places)))
        first, second, third = np.median(measures, axis=0).tolist()
        echo = float(np.median([first, second, third]))
        # Coders and filters leak only between the fields of one frame, which is in every second cycle.
        if min(first, second, 2 * np.percentile(measures[:, 0], 25)) < LEAST_ECHO or abs(first - second) > APART * echo:
            return None
    conversion = Conversion(FILM_FIELD * (1 + whole), 0, echo=min(echo, AVERAGED))
    return Echo(conversion, min(CYCLE_ODDS * float(shown.sum()), MOST_ODDS))


def follow(mixtures: Mixtures, conversion: Conversion, *, whole: bool) -> tuple[Course, Conversion]:
    """The course of one window, and the conversion without its echo if the motion there shows none."""
    course, places, looks = _cycles(mixtures, whole=whole)
    if places.size >= FEWEST_CYCLES:
        heard = looks.mean() / LEAST_SHARE if whole else np.median(_echoes(mixtures, places)[:, 0]) / conversion.echo
        conversion = conversion if heard > 0.5 else conversion._replace(echo=0.0)
    return course, conversion
