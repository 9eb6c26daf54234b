"""Telling the film's rate from stretches of evidence, by solving the cadence at each likely one."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import LONGEST_PATTERN
from vsfieldtools.telecine.decide.cadence import Cadence, cheapest_on
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, HOLD, SURE_CUT, Evidence
from vsfieldtools.telecine.decide.patterns import FILM, FOREIGN, PROGRESSIVE, VIDEO, Track, patterns_for, starts_of

RATES = (24, 25, 20, 18, 16)
SLOWED = Fraction(1000, 1001)
UNUSUAL = 6.0  # What any rate but the clip's usual one costs.
UNLISTED, LONGEST_RUN = 0.15, 6  # What any other rate costs a field; and the most fields that it gives a picture.
COMBED = 0.1  # A clip is progressive if under this share of the frames that move differ between their two fields.
ON_ONES = 0.5  # Animation on twos and threes fits repeats too, so those need this share of motion to go on.
MARGIN_SCALE, PICTURES_SCALE = 12.0, 12.0  # The lead, and the moving pictures, at which confidence reaches 63%.
# A drift is at least this many fields in all, and this share of all the slips go its way. Edits go either way.
LEAST_DRIFT, ONE_WAY = 3.0, 0.85
PLAIN_HOLDS = 3  # In the search for a drift, a repeat counts this many times as much, so that it outranks the pattern.
NEAR = 0.3  # A drift within this share of what a usual rate would give is that rate's.


class Finding(NamedTuple):
    share: Fraction | None  # Pictures for each source frame; None if no film was seen.
    confidence: float


def is_ntsc(fps: Fraction) -> bool:
    return abs(fps / SLOWED - round(fps)) < 0.002


def nominal_share(rate: Fraction, fps: Fraction) -> Fraction:
    """Film of a whole rate runs a thousandth slow in NTSC, and a rate within rounding of a short cycle has that one."""
    share = rate / round(fps) if rate.denominator == 1 and is_ntsc(fps) else rate / fps
    short = share.limit_denominator(LONGEST_PATTERN)
    return short if abs(short / share - 1) < 2e-4 else share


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


def with_drift(stretches: Sequence[Evidence], share: Fraction, fps: Fraction) -> Fraction:
    """A share near this one, if the repeats slip steadily against its pattern.

    Each picture is compared with the one a whole cycle later, where all between them are of one shot, and move.
    """
    pattern = share.limit_denominator(LONGEST_PATTERN)
    cycle, fields, parts = pattern.numerator, 2 * pattern.denominator, [np.empty(0)]
    fit, pictures = _fit([each._replace(split=PLAIN_HOLDS * each.split) for each in stretches], share), 0
    for each, cadence, film in zip(stretches, fit.cadences, fit.film, strict=True):
        starts = np.flatnonzero(cadence.starts)[1:]
        broken = (each.cut > SURE_CUT) | ~film
        broken[starts[:-1][np.diff(starts) > max(patterns_for(pattern)[1])]] = True
        shots, pictures = np.cumsum(broken), pictures + max(0, starts.size - cycle)
        same = shots[starts[:-cycle] - 1] == shots[starts[cycle:]]
        parts.append((starts[cycle:] - starts[:-cycle] - fields)[same] / cycle)
    slips = np.concatenate(parts)
    if share == 1 or slips.size < pictures / 2 or abs(slips.sum()) <= ONE_WAY * np.abs(slips).sum():
        return share
    # 25 is the one rate that is as often brought to NTSC at its own speed.
    exact = round(share * fps / SLOWED) / fps
    expected = slips.size * float(2 / exact - 2 / pattern)
    if exact * fps == 25 and abs(slips.sum() - expected) < abs(slips.sum()) < 4 * LEAST_DRIFT:
        return exact
    if abs(slips.sum()) < LEAST_DRIFT:
        return share
    measured = 2 / (2 / pattern + slips.mean())
    usual = [rate * speed / fps for rate in RATES for speed in (Fraction(1), SLOWED)]
    nearest = min(usual, key=lambda share: abs(share - measured))
    found = (
        nearest
        if abs(nearest - measured) < NEAR * abs(pattern - measured)
        else Fraction(measured).limit_denominator(1001)
    )
    return min(found, Fraction(1))


def _counted(stretches: Sequence[Evidence]) -> list[Fraction]:
    """The share that plain counting gives, where the picture moves all along."""
    gaps = np.concatenate([np.diff(np.flatnonzero(each.join > DIFFERENT)) for each in stretches])
    gaps = gaps[gaps <= LONGEST_RUN]
    return [Fraction(2 / gaps.mean()).limit_denominator(LONGEST_PATTERN)] if gaps.size > LONGEST_PATTERN else []


def is_progressive(stretches: Sequence[Evidence]) -> bool:
    moved = np.concatenate([each.join for each in stretches]) > DIFFERENT
    return bool(moved[1::2].sum() < COMBED * moved[::2].sum())


def _repeats_steadily(stretches: Sequence[Evidence]) -> bool:
    """Whether single frames are repeated at nearly even distances, which neither holds nor edits are."""
    gaps = np.concatenate([np.diff(np.flatnonzero(each.split[::2] > HOLD / 2)) for each in stretches])
    return bool(gaps.size > 5 and np.median(gaps) > 2 and np.mean(np.abs(gaps - np.median(gaps)) <= 1) > 0.7)


def find(stretches: Sequence[Evidence], fps: Fraction, usual: Fraction) -> Finding:
    shares = {usual, Fraction(1), *(nominal_share(Fraction(rate), fps) for rate in RATES)}
    whole = is_progressive(stretches)
    if whole and usual != 1 and _repeats_steadily(stretches):
        shares.remove(Fraction(1))  # Where repeats drift, calling them holds would be cheaper than following them.
    costs, fields = [], sum(each.join.size for each in stretches)
    for share in sorted(share for share in {*shares, *_counted(stretches)} if share <= 1):
        fit = _fit(stretches, share)
        moving = _moving(stretches, fit)
        if (
            share in (usual, 1)
            or (share * fps > 23 and not whole)
            or (moving[1:] & moving[:-1]).sum() > ON_ONES * moving.sum()
        ):
            costs.append(
                (
                    fit.cost + UNLISTED * fields * (share not in shares) + UNUSUAL * (share != usual),
                    fit,
                    int(moving.sum()),
                )
            )
    (least, best, moved), *others = sorted(costs, key=lambda each: each[0])
    video = sum(int(np.sum((each.join > DIFFERENT) & ~film)) for each, film in zip(stretches, best.film, strict=True))
    if moved <= video / 20:
        return Finding(None, float(1 - np.exp(-video / PICTURES_SCALE)))
    lead = others[0][0] - least if others else np.inf
    sure = (1 - np.exp(-lead / MARGIN_SCALE)) * (1 - np.exp(-moved / PICTURES_SCALE))
    return Finding(with_drift(stretches, best.share, fps), float(sure))
