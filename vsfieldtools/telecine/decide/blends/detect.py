"""Finding the blended conversion that fits the mixtures in a few stretches of a clip best, and how well it does."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blends.phase import JUMP, SLIP, Conversion, least_cost, misfits_of, solve
from vsfieldtools.telecine.decide.cadence.rate import SLOWED, nominal_share
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures

RATES = (24, 25, 30, 20, 18, 16)
STIFF = (1.5, 6.0)  # What a slip and a jump cost where a pace has to prove itself.
WIDTHS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
SKEW = 0.2  # 3:2 pulldown shows every second picture this much longer.
FILM_IN_PAL, FILM_IN_30P = 0.48, 0.8  # The paces that it then has, in fields and in whole frames.
USUAL, RARER = 2, 1.4  # All but the first few rates have to fit this many times as well: 18 in 30 beats as 24 does.
SKEWED = 1.1  # Likewise for a skew.
LEAK = 0.2  # A ramp this narrow is what filters and coders make of unblended fields.
WIDER = 0.08  # Of ramps that fit alike the wider is taken, since too narrow a one leaves ghosts.
BESIDE = (-0.03, -0.02, -0.012, 0.012, 0.02, 0.03)  # Pictures a field.


def paces_for(fps: Fraction, share: Fraction | None, samples: int) -> list[list[Fraction]]:
    """For `best_conversion`: that of a share, or else the usual ones. A frame has that many `samples`."""
    groups = [[share]] if share else []
    for rate in () if share else RATES:
        groups.append(list(dict.fromkeys([nominal_share(Fraction(rate), fps), rate / fps, rate * SLOWED / fps])))
    # At one picture a frame there is nothing to blend, and more cannot be told apart.
    return [
        [each / samples for each in group]
        for group in groups
        if group[0] > 0.25 and abs(group[0] - 1) > 0.01 and group[0] < 1.25 ** (samples - 1)
    ]


def _cost(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    return sum(least_cost(misfits_of(mixtures, conversion), conversion.pace, SLIP, JUMP) for mixtures in stretches)


def _unblended(stretches: Sequence[Mixtures], paces: Sequence[float]) -> float:
    """The cost of the best account with no blends: film with repeats, or a new picture in every field."""
    return sum(min(_cost([mixtures], Conversion(pace, 0)) for pace in (*paces, 0.5, 1.0)) for mixtures in stretches)


def _gain(stretches: Sequence[Mixtures], conversion: Conversion, paces: Sequence[float]) -> Array:
    """What following each pace saves. Blur or noise makes some mixtures likelier in every field, which is left out."""
    gains = np.zeros(len(paces))
    for mixtures in stretches:
        misfits = misfits_of(mixtures, conversion)
        misfits -= np.outer(mixtures.weights, misfits.sum(axis=0)) / (mixtures.weights.sum() + 1)
        gains -= [least_cost(misfits, pace, *STIFF) for pace in paces]
    return gains


def _beat(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    """How much better the fields keep to this pace than to those beside it."""
    own, *beside = _gain(stretches, conversion, [conversion.pace + off for off in (0, *BESIDE)])
    return float(own - np.mean(beside))


def _signs(stretches: Sequence[Mixtures], conversion: Conversion) -> Array:
    """How each swing goes with being a mixture. Dropped frames beat as blends do, but leave none between two others."""
    mixed = np.concatenate([conversion.positions(solve(each, conversion).places) % 1 for each in stretches])
    mixed, weights = 4 * mixed * (1 - mixed), np.concatenate([each.weights for each in stretches])
    mixed -= (mixed * weights).sum() / (weights.sum() + 1e-6)
    together = ((mixed * weights)[:, None] * np.concatenate([each.swings for each in stretches])).sum(axis=0)
    slopes: Array = together / ((mixed * mixed * weights).sum() + 1)
    return slopes


class Finding(NamedTuple):
    pace: Fraction
    conversion: Conversion
    moving: float  # The fields that move.
    saved: float  # Against the best account with no blends.
    beat: float  # See `_beat`.
    lead: float  # Roughly, over the next rate.
    signs: Array  # See `_signs`.


def _skews(pace: Fraction) -> list[tuple[float, float]]:
    """The widths and skews that film at this pace may have if it has been through 3:2 pulldown."""
    if abs(pace - FILM_IN_30P) < 0.01:
        return [(FILM_IN_30P, SKEW)]  # Its fields were averaged.
    return [(width, SKEW) for width in WIDTHS[:4] if abs(pace - FILM_IN_PAL) < 0.01]


def _rough_gain(stretches: Sequence[Mixtures], pace: Fraction) -> float:
    shapes = [(0.4, 0.0), (0.8, 0.0), *(shape for shape in _skews(pace) if shape[0] == FILM_IN_30P)]
    return max(float(_gain(stretches, Conversion(float(pace), *shape), [float(pace)])[0]) for shape in shapes)


def best_conversion(
    stretches: Sequence[Mixtures], paces: Sequence[Sequence[Fraction]], others: Sequence[float]
) -> Finding:
    """`paces` are in groups that differ by a thousandth, the likeliest first, and `others` may be unblended."""
    rough = [_rough_gain(stretches, group[0]) / (1 if k < USUAL else RARER) for k, group in enumerate(paces)]
    group = paces[int(np.argmax(rough))]
    shapes = [(width, 0.0) for width in (LEAK, *WIDTHS, min(float(group[0]), 1))] + _skews(group[0])
    costs = {each: _cost(stretches, each) for each in (Conversion(float(group[0]), *shape) for shape in shapes)}
    best = min(costs, key=lambda each: costs[each] * (SKEWED if each.skew else 1) * (1 - WIDER * each.width))
    # Film that has been through NTSC is slow by a thousandth.
    group = sorted(group) if best.skew and abs(group[0] - FILM_IN_PAL) < 0.01 else group
    pace = min(group, key=lambda pace: _cost(stretches, best._replace(pace=float(pace))) + SLIP * (pace != group[0]))
    best = best._replace(pace=float(pace))
    *_, second, first = sorted([0, *rough])
    moving, saved = (
        sum(each.weights.sum() for each in stretches),
        _unblended(stretches, others) - _cost(stretches, best),
    )
    return Finding(pace, best, float(moving), saved, _beat(stretches, best), first - second, _signs(stretches, best))
