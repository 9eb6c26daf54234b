"""Deciding how each picture of a blended conversion is made from the fields round it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blends import echoes
from vsfieldtools.telecine.decide.blends.phase import JUMP, Conversion, Course, solve
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures
from vsfieldtools.telecine.decide.output_frames import FORCED_CONFIDENCE
from vsfieldtools.telecine.decide.picture_costs import Loss
from vsfieldtools.telecine.decide.schedule import schedule

CLEAN = 0.07  # The share of other pictures that a clean field may have.
SLIGHT = 0.25  # A field with less is unmixed and woven with a clean one, which keeps all the rows.
STILL = 0.15  # Where less than this moves, no mixture can be seen.
REACH = 4  # Fields on each side that a field is unmixed from.
NOISE = 0.004  # Beside a whole step from picture to picture, in energy. Unmixing raises it.
ONE = 4096  # A weight of 1, in a table.
TAPS = 2 * REACH + 1
UNCHANGED = [ONE * (tap == REACH) for tap in range(TAPS)]


class Reason(IntEnum):
    WOVEN = 0
    ORPHAN = 1
    UNMIXED = 2
    REPEATED = 3
    AFTER_LOSS = 4
    CLEAN_FRAME = 5


class Recipe(NamedTuple):
    """One output frame. Field numbers count from the start of the block. In a table, each field's weights follow."""

    first: int
    second: int
    order: int
    reason: int
    confidence: int  # In thousandths, as is the next.
    mixture: int  # The share of other pictures in its cleanest field.
    unmixed: int = 0
    before: int = 0  # As in a `Pick`.
    after: int = 0


COLUMNS = len(Recipe._fields) + 2 * TAPS


def _weights(shares: Array, field: int, picture: int, *, whole: bool) -> list[int]:
    """What to take of each field round one, to leave only that picture. `shares` are by field and picture.

    Unless they are `whole` frames, those of the other parity add up to nothing, so that what is still stays sharp.
    """
    near = np.arange(max(0, field - REACH), min(len(shares), field + REACH + 1))
    others = near[near != field]
    # What each has of every step from one picture to the next, beyond what the field itself has.
    climbed = np.cumsum(shares[near, max(0, picture - 2 * REACH) : picture + 2 * REACH + 1][:, ::-1], axis=1)
    own = climbed[near == field][0]
    terms, wanted = climbed[near != field] - own, (np.arange(own.size)[::-1] <= min(picture, 2 * REACH)) - own
    odd = np.zeros(others.size) if whole else (others - field) % 2.0
    normal = terms @ terms.T + NOISE * np.diag(1 + 4 * odd) + 1e4 * np.outer(odd, odd)
    weights = np.zeros(TAPS, np.int64)
    weights[others - field + REACH] = np.rint(ONE * np.linalg.solve(normal, terms @ wanted))
    weights[REACH] = ONE - weights.sum()
    listed: list[int] = weights.tolist()
    return listed


def course_of(mixtures: Mixtures, conversion: Conversion, *, whole: bool) -> tuple[Course, Conversion]:
    """A title may have passages that were not blended."""
    if conversion.echo:
        return echoes.follow(mixtures, conversion, whole=whole)
    blended, plain = solve(mixtures, conversion), solve(mixtures, unblended := conversion._replace(width=0))
    return (plain, unblended) if not whole and plain.cost + JUMP < blended.cost / 2 else (blended, conversion)


class _Pictures(NamedTuple):
    """The pictures that some field shows well. By picture, but for `shares`."""

    shares: Array  # By field, and by every picture near the window.
    columns: Array  # Its place in those.
    middles: Array  # Its time, in fields.
    best: Array  # Its cleanest field,
    mixture: Array  # and the share of other pictures in that.
    earlier: Array  # The first field of its cleanest pair.
    still: Array
    woven: Array
    lone: Array  # Whether it is rebuilt from one field.


def _pictures(places: Array, conversion: Conversion, motion: Array) -> _Pictures:
    numbers, fields = np.arange(int(places.min()) - 1, int(places.max()) + 4), np.arange(len(places))
    shares = -np.diff(conversion.climbed(places, numbers), axis=1)
    columns = np.flatnonzero(shares.max(axis=0) > 0.4)
    own = shares[:, columns]
    middles, pairs, firsts = fields @ own / own.sum(axis=0), np.minimum(own[:-1], own[1:]), fields[:-1, None]
    # Of pairs that are as clean, that nearest to the picture's middle wins, and then one from one frame.
    earlier = (pairs - 1e-3 * np.abs(firsts + 0.5 - middles) - 1e-3 * (firsts % 2)).argmax(axis=0)
    best = (own - 1e-3 * np.abs(fields[:, None] - middles)).argmax(axis=0)
    inner = np.clip(best, 2, max(2, len(places) - 3)) % len(places)  # The fields at the ends have no weight.
    still = np.maximum(motion[best], motion[inner]) < STILL
    worse, mixture = 1 - pairs[earlier, np.arange(columns.size)], 1 - shares[best, columns]
    woven = (worse <= CLEAN) | still
    lone = ~woven & (mixture <= CLEAN) & (worse > max(SLIGHT, conversion.echo + CLEAN))  # An echo is known exactly.
    return _Pictures(shares, columns, middles, best, mixture, earlier, still, woven, lone)


def _scheduled(layout: Layout, block: int, pictures: _Pictures, jumps: Array, anchor: float) -> tuple[int, Array]:
    """The block's first picture, and that of each of its output frames. `jumps` flags fields after an edit."""
    middles, count = pictures.middles, pictures.middles.size
    start, stop = (anchor + 2 * k * layout.block + layout.lead(block + k) for k in (0, 1))
    low = min(int(np.abs(middles - start).argmin()), count - 1) if block else 0
    high = count if block == layout.blocks - 1 else max(int(np.abs(middles - stop).argmin()), low + 1)
    at_cut = np.convolve(jumps, np.ones(5), "full")[2:-2][pictures.best] > 0
    at_cut[[0, -1]] = True
    harm = (np.where(at_cut, Loss.AT_CUT, np.where(pictures.still, Loss.IN_STILL, 1.0)) - pictures.mixture / 2)[
        low:high
    ]
    times = (middles[low:high] - start) / float(2 / layout.share)
    return low, low + schedule(times, np.full(times.size, 1.2), harm, np.zeros(times.size), harm, layout.filled(block))


def _row(
    pictures: _Pictures, k: int, forced: Reason | None, course: Course, orders: Array, origin: int, *, whole: bool
) -> list[int]:
    """How picture k is made. It may be `forced` to keep sync."""
    shares, columns, _, best, mixture, earlier, still, woven, _ = pictures
    lone = pictures.lone[k]
    first, second = (best[k], best[k]) if whole or lone else (earlier[k], earlier[k] + 1)
    unmixed = not (still[k] or mixture[k] <= CLEAN) if whole else not (woven[k] or lone)
    reason = Reason.UNMIXED if unmixed else Reason.CLEAN_FRAME if whole else Reason.ORPHAN if lone else Reason.WOVEN
    sure = 1.0 if still[k] else course.confidences[best[k]] * (1 - mixture[k] * unmixed)
    sure *= FORCED_CONFIDENCE if forced else 1
    near = [earlier[j] + 1 - first if lone and 0 <= j < columns.size and woven[j] else 0 for j in (k - 1, k + 1)]
    thousandths = round(1000 * sure), round(1000 * mixture[k])
    row = [*Recipe(first - origin, second - origin, orders[first >> 1], forced or reason, *thousandths, unmixed, *near)]
    for field in (first, second):
        mixed = unmixed and shares[field, columns[k]] < 1 - CLEAN / 2
        row += _weights(shares, field, columns[k], whole=whole) if mixed else UNCHANGED
    return row


def recipes(
    layout: Layout, block: int, mixtures: Mixtures, conversion: Conversion, orders: Array, anchor: float, *, whole: bool
) -> list[list[int]]:
    """A row for each of a block's output frames. `anchor` is a time, in fields, at which the first is best shown.

    If `whole`, what is called a field here is a progressive frame.
    """
    course, conversion = course_of(mixtures, conversion, whole=whole)
    places, origin = course.places, layout.origin(block)
    pictures = _pictures(places, conversion, mixtures.weights)
    jumps = np.abs(np.diff(places, prepend=places[0] - conversion.pace) - conversion.pace) > 0.1
    low, chosen = _scheduled(layout, block, pictures, jumps, origin + anchor)
    rows = []
    for last, k in zip([low - 1, *chosen], chosen.tolist(), strict=False):
        forced = Reason.REPEATED if k == last else Reason.AFTER_LOSS if k > last + 1 and last >= low else None
        rows.append(_row(pictures, k, forced, course, orders, origin, whole=whole))
    return rows
