"""Finding a rate near a pattern's, where the repeats slip steadily against that pattern.

A steady rate starts a picture whenever its clock passes a whole number. Each rate near the pattern's is given every
phase, and pays for the evidence against its starts, and for each edit that it needs. Stills speak for none of them.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.telecine.decide.evidence.costs import Evidence, Faint

PHASES, TURN = 256, 1 << 32  # A clock counts this far in one picture.
WIDEST, STEPS = 0.03, 200  # The share by which a rate may be off, and the rates that are tried on each side.
LEAST_SHARE, ROUGH_STEP = 0.25, 0.001
UNIT = 64  # Of the kernel's costs, in one of `evidence`.
EDIT = 8
# An edit slips the repeats too. So a drift has to save some edits: by whether its rate is as likely as the pattern's,
# a known one, or any other; and the last of these times the root of the number that are left.
LIKELY, KNOWN, UNKNOWN, CHANCE = 0.5, 2.5, 3.5, 1.5


@kernel("void(i4[::1], i8[::1], i8, i4[::1])")
def _least_costs(starting: Array, paces: Array, edit: int, out: Array) -> None:
    """For each pace, in `TURN`s. `starting` is how much more a new picture costs than none, at each step."""
    totals = np.empty(PHASES, np.int32)
    for k in range(paces.size):
        least, pace = np.int32(0), np.uint32(paces[k])
        for phase in range(PHASES):
            totals[phase] = 0
        for i in range(starting.size):
            edited, extra = np.int32(least + edit), starting[i]
            clock, least = np.uint32(i * paces[k] + TURN // (2 * PHASES)), np.int32(1 << 30)
            for phase in range(PHASES):
                starts = np.uint32(clock + phase * (TURN // PHASES)) < pace
                totals[phase] = np.int32(smaller(totals[phase], edited) + (extra if starts else np.int32(0)))
                least = smaller(least, totals[phase])
        out[k] = least


def _costs(stretches: Sequence[Evidence], shares: Array, edit: int = EDIT * UNIT) -> Array:
    """Of each share, whether it repeats fields or whole frames."""
    by_fields, by_frames = totals = np.zeros((2, shares.size))
    least = np.empty(shares.size, np.int32)
    for each in stretches:
        starting = np.rint(UNIT * (each.split - np.minimum(each.join, Faint.CAP))).astype(np.int32)
        for total, steps, paces in ((by_fields, starting[1:], shares / 2), (by_frames, starting[2::2], shares)):
            _least_costs(steps.copy(), np.minimum(paces * TURN, TURN - 1).astype(np.int64), edit, least)
            total += least / UNIT
    cheaper: Array = totals.min(axis=0)
    return cheaper


def steadiest(stretches: Sequence[Evidence]) -> Fraction:
    """The share that fits best, roughly, of all."""
    shares = np.arange(LEAST_SHARE, 1, ROUGH_STEP)
    return Fraction(shares[_costs(stretches, shares).argmin()])


def with_drift(
    stretches: Sequence[Evidence], share: Fraction, known: Mapping[Fraction, float], *, search: bool = True
) -> Fraction:
    """The share itself, or else one of the `known` near it, or else with `search` any near it.

    Each of the known comes with the edits that it has to save.
    """
    named = {share: 0.0} | {each: known[each] for each in known if each <= 1 and 0 < abs(each / share - 1) < WIDEST}
    near = float(share) * (1 + np.linspace(-WIDEST, WIDEST, search * (2 * STEPS + 1)))
    shares = np.array([*map(float, named), *near[near < 1]])
    plain = _costs(stretches, shares)
    costs = plain + EDIT * np.pad(list(named.values()), (0, shares.size - len(named)), constant_values=UNKNOWN)
    best = int(costs.argmin())
    edits = UNIT * (_costs(stretches, shares[[best]], EDIT * UNIT + 1)[0] - plain[best])
    if costs[0] - costs[best] <= CHANCE * EDIT * np.sqrt(edits):
        return share
    alike = shares[costs == costs[best]]
    return list(named)[best] if best < len(named) else Fraction(np.median(alike)).limit_denominator(1001)
