"""Finding which conversion blended a clip, if any did, from the mixtures in a few stretches of it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blends.phase import JUMP, SLIP, Conversion, least_cost, misfits_of
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures

STIFF = (1.5, 6.0)  # What a slip and a jump cost where a pace has to prove itself.
WIDTHS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
SKEW = 0.2  # 3:2 pulldown shows every second picture this much longer.
FILM_IN_PAL = 0.48
USUAL, RARER = 2, 1.1  # All but the first few rates, and a skew, have to fit this many times as well.
LEAK = 0.2  # A ramp this narrow is what filters and coders make of unblended fields.
# For each field that moves, blending has to save this much against no blending.
BETTER = 0.02
# And this much, plus this over the root of their number, against the paces beside its own.
CHANCE = (0.02, 0.2)
NAMED = 0.4  # The share of that which is asked for if the user has named the rate.
WIDER = 0.08  # Of ramps that fit alike the wider is taken, since too narrow a one leaves ghosts.
BESIDE = (-0.03, -0.02, -0.012, 0.012, 0.02, 0.03)  # Pictures a field.
LEAD_SCALE = 8.0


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


class Finding(NamedTuple):
    pace: Fraction
    conversion: Conversion
    confidence: float


def find(
    stretches: Sequence[Mixtures], paces: Sequence[Sequence[Fraction]], others: Sequence[float], *, named: bool
) -> Finding | None:
    """The conversion, if one blended. `paces` are in groups that differ by a thousandth, the likeliest first, and
    `others` may be unblended. If the user `named` the pace, it needs less proof."""
    rough = [
        max(_gain(stretches, Conversion(float(group[0]), width), [float(group[0])])[0] for width in (0.4, 0.8))
        for group in paces
    ]
    group = paces[int(np.argmax([gain / (1 if k < USUAL else RARER) for k, gain in enumerate(rough)]))]
    shapes = [(width, 0.0) for width in (LEAK, *WIDTHS, min(float(group[0]), 1))]
    shapes += [(width, SKEW) for width in WIDTHS[:4] if abs(group[0] - FILM_IN_PAL) < 0.01]
    costs = {each: _cost(stretches, each) for each in (Conversion(float(group[0]), *shape) for shape in shapes)}
    best = min(costs, key=lambda each: costs[each] * (RARER if each.skew else 1) * (1 - WIDER * each.width))
    if best.width == LEAK:
        return None
    # Film that has been through NTSC is slow by a thousandth.
    group = sorted(group) if best.skew else group
    pace = min(group, key=lambda pace: _cost(stretches, best._replace(pace=float(pace))) + SLIP * (pace != group[0]))
    best = best._replace(pace=float(pace))
    moving = sum(mixtures.weights.sum() for mixtures in stretches)
    by_chance = (CHANCE[0] * moving + CHANCE[1] * np.sqrt(moving)) * (NAMED if named else 1)
    saved = _unblended(stretches, others) - _cost(stretches, best)
    lead = min(saved - BETTER * moving, _beat(stretches, best) - by_chance)
    return Finding(pace, best, float(1 - np.exp(-lead / LEAD_SCALE))) if lead > SLIP else None
