"""Telling the film's rate from stretches of evidence, by solving the cadence at each likely one."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import LONGEST_PATTERN
from vsfieldtools.telecine.decide.cadence.drift import KNOWN, LIKELY, WIDEST, steadiest, with_drift
from vsfieldtools.telecine.decide.cadence.patterns import (
    FILM,
    FOREIGN,
    PROGRESSIVE,
    VIDEO,
    Track,
    patterns_for,
    starts_of,
)
from vsfieldtools.telecine.decide.cadence.solver import BREAK, Cadence, cheapest_on
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, HOLD, Evidence

RATES = (24, 25, 20, 18, 16)
SLOWED = Fraction(1000, 1001)
UNUSUAL = 6.0  # What any rate but the clip's usual one costs.
UNLISTED = 0.15  # What any other rate costs a field.
COMBED = 0.1  # A clip is progressive if under this share of the frames that move differ between their two fields.
ON_ONES = 0.5  # Motion is on ones if this share of it goes on into the next picture.
HOLDS = (2, 3)  # Animation that is all on twos or threes is not at a slower rate.


class Finding(NamedTuple):
    """The rate that fits best, whether or not there is film, and what speaks for it. Costs are those of `evidence`."""

    share: Fraction  # Pictures for each source frame.
    lead: float  # Over the next rate.
    gain: float  # Over a new picture in every frame or field.
    moved: int  # Pictures of film that plainly differ from the one before.
    video: int  # Such pictures that are not film.
    strays: int  # And those that come where the pattern has none.
    listed: bool  # Whether it is a usual rate.


def is_ntsc(fps: Fraction) -> bool:
    return abs(fps / SLOWED - round(fps)) < 0.002


def nominal_share(rate: Fraction, fps: Fraction) -> Fraction:
    """Film of a whole rate runs a thousandth slow in NTSC, and a rate within rounding of a short cycle has that one."""
    share = rate / round(fps) if rate.denominator == 1 and is_ntsc(fps) else rate / fps
    short = share.limit_denominator(LONGEST_PATTERN)
    return short if abs(short / share - 1) < 2e-4 else share


def rate_word(share: Fraction, fps: Fraction) -> str:
    """What to give as the rate for that share."""
    whole = round(share * fps)
    return str(whole) if whole != 25 and nominal_share(Fraction(whole), fps) == share else str(share * fps)


def _tracks(share: Fraction) -> list[Track]:
    kinds = {(2,): PROGRESSIVE, (1,): VIDEO} | dict.fromkeys(
        patterns_for(share.limit_denominator(LONGEST_PATTERN)), FILM
    )
    return [
        Track(runs, phase, FOREIGN * (kind != FILM), kind) for runs, kind in kinds.items() for phase in range(sum(runs))
    ]


class _Fit(NamedTuple):
    share: Fraction
    cadences: list[Cadence]
    film: list[Array]  # By field.

    @property
    def cost(self) -> float:
        return sum(cadence.cost for cadence in self.cadences)


def _fit(stretches: Sequence[Evidence], share: Fraction) -> _Fit:
    known = _tracks(share)
    cadences = [cheapest_on(each, known, starts_of(known, 0, each.join.size)) for each in stretches]
    return _Fit(share, cadences, [np.array([track.kind == FILM for track in known])[each.tracks] for each in cadences])


def _moving(stretches: Sequence[Evidence], fit: _Fit) -> Array:
    """Whether each picture of film plainly differs from the one before."""
    parts = zip(stretches, fit.cadences, fit.film, strict=True)
    return np.concatenate([(each.join > DIFFERENT)[cadence.starts & film] for each, cadence, film in parts])


def known_shares(fps: Fraction) -> dict[Fraction, float]:
    """Of the usual rates, at their own speed and slowed. Only 25 is as often brought to NTSC at its own."""
    return {rate * speed / fps: KNOWN for rate in RATES for speed in (Fraction(1), SLOWED)} | {25 / fps: LIKELY}


def is_progressive(stretches: Sequence[Evidence]) -> bool:
    moved = np.concatenate([each.join for each in stretches]) > DIFFERENT
    return bool(moved[1::2].sum() < COMBED * moved[::2].sum())


def repeats_steadily(stretches: Sequence[Evidence], beyond: int = 2) -> bool:
    """Whether single frames are repeated at nearly even distances of over `beyond`, as neither holds nor edits are."""
    gaps = np.concatenate([np.diff(np.flatnonzero(each.split[::2] > HOLD / 2)) for each in stretches])
    return bool(gaps.size > 5 and np.median(gaps) > beyond and np.mean(np.abs(gaps - np.median(gaps)) <= 1) > 0.7)


def _is_on_ones(stretches: Sequence[Evidence], fit: _Fit) -> bool:
    moving = _moving(stretches, fit)
    return bool((moving[1:] & moving[:-1]).sum() > ON_ONES * moving.sum())


def find(stretches: Sequence[Evidence], fps: Fraction, usual: Fraction) -> Finding:
    listed = {usual, *(min(nominal_share(Fraction(rate), fps), Fraction(1)) for rate in RATES), Fraction(1)}
    shares, other = set(listed), steadiest(stretches).limit_denominator(LONGEST_PATTERN)
    if not any(abs(hold * other / share - 1) < WIDEST for share in (usual, 1) for hold in HOLDS):
        shares.add(other)
    if is_progressive(stretches) and usual != 1 and repeats_steadily(stretches):
        shares.remove(Fraction(1))  # Where repeats drift, calling them holds would be cheaper than following them.
    # Holds fit repeats too. So another rate needs motion on ones, or motion where the usual rates could have none.
    moves = [each._replace(split=0 * each.split) for each in stretches]
    with_holds = min(_fit(moves, share).cost for share in (usual, Fraction(1)))
    costs, fields = [], sum(each.join.size for each in stretches)
    for share in sorted(shares):
        fit = _fit(stretches, share)
        if share in (usual, 1) or _is_on_ones(stretches, fit) or _fit(moves, share).cost + BREAK < with_holds:
            cost = fit.cost + UNLISTED * fields * (share not in listed) + UNUSUAL * (share != usual)
            costs.append((cost, fit, int(_moving(stretches, fit).sum())))
    (least, best, moved), *others = sorted(costs, key=lambda each: each[0])
    video = sum(int(np.sum((each.join > DIFFERENT) & ~film)) for each, film in zip(stretches, best.film, strict=True))
    strays = sum(
        int(np.sum((each.join > DIFFERENT) & film & ~cadence.expected))
        for each, cadence, film in zip(stretches, best.cadences, best.film, strict=True)
    )
    lead, gain = others[0][0] - least if others else BREAK, _fit(stretches, Fraction(1)).cost - best.cost
    share = best.share if best.share == 1 else with_drift(stretches, best.share, known_shares(fps))
    return Finding(share, lead, gain, moved, video, strays, best.share in listed)
