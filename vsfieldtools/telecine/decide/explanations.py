"""Saying how a clip was made, by letting the explanations compete.

The best rate of film, the best blended conversion and the line of the combing are found whatever the clip is. A small
fitted network then weighs how well each fits, what the cadence model saw, and how much moved. No one of them can veto
the rest. scripts/fit/explanations.py makes its weights.
"""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blends import detect, echoes
from vsfieldtools.telecine.decide.cadence import rate
from vsfieldtools.telecine.decide.evidence.costs import Evidence
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures
from vsfieldtools.telecine.measure.step_sizes import SWINGS

WEIGHTS = Path(__file__).with_name("explanations.npz")
KINDS = PROGRESSIVE, VIDEO, FILM, BLENDED, RESIZED = "progressive", "video", "film", "blended", "resized"
NAMED = 2.0  # Log odds for blends, where the user has asked to undo them at a rate.
ECHO_LEAD = 1.5  # Resizing mixes a frame's fields in the same rhythm, so an echo speaks only this much more for blends.
SURENESS = {0.97: "sure", 0.8: "fairly sure", 0.0: "not sure"}
LEAST_SURE = 0.5  # If the likeliest is more likely wrong than right, we cannot tell.


class Findings(NamedTuple):
    features: Array
    film: rate.Finding
    blends: detect.Finding | None  # None if the clip's rate leaves no room for any.
    echoed: float  # The log odds that `echoes` adds to those blends.


class Explanation(NamedTuple):
    chances: dict[str, float]  # Of each kind.
    kind: str  # The likeliest. Progressive video has a picture for each frame, even if its fields are shifted.
    confidence: float  # The chance that the kind is right, and its rate too if it has one.


def sureness(confidence: float) -> str:
    return next(word for least, word in SURENESS.items() if confidence >= least)


def _of_fields(stretches: Sequence[Evidence]) -> list[float]:
    """What the cadence model made of the fields that move."""
    odds = np.concatenate([each.odds for each in stretches], axis=1)
    moving = scipy.special.expit(np.concatenate([each.odds.changed for each in stretches]) - 1)
    odds[-4] = np.maximum(odds[-4, ::2], odds[-4, 1::2]).repeat(2)  # Paired in either phase.
    shots, weights = odds[-4:], moving / (moving.sum() + 1)
    summaries = [(each * weights).sum(axis=1) for each in (shots.clip(-8, 8) / 4, shots > 2, shots < -2)]
    whole = np.concatenate([each.whole for each in stretches])
    return [*np.concatenate(summaries), np.log1p(moving.sum()), moving.mean(), whole.mean()]


def _of_film(found: rate.Finding, usual: Fraction) -> list[float]:
    pictures = found.moved + found.video + 1
    counts = np.arcsinh([found.lead / 4, found.gain / 4, found.moved, 8 * found.gain / pictures])
    return [
        *counts,
        found.video / pictures,
        found.strays / pictures,
        found.share == 1,
        found.share == usual,
        found.listed,
    ]


def _of_blends(found: detect.Finding | None) -> list[float]:
    if found is None:
        return [0.0] * (9 + SWINGS)
    gains, moving = np.array([found.saved, found.beat, found.lead]), found.moving + 1
    shape = [found.conversion.width, found.conversion.width == detect.LEAK, found.conversion.skew > 0]
    return [*np.arcsinh(20 * gains / moving), *np.arcsinh(2 * gains / np.sqrt(moving)), *shape, *found.signs]


def _of_combing(comb_line: Array) -> list[float]:
    line, *others, energy, frequency = comb_line.tolist()
    return [line, *(line - each for each in others), energy, frequency]


def findings(
    stretches: Sequence[Evidence],
    mixtures: Sequence[Mixtures],
    comb_line: Array,
    fps: Fraction,
    usual: Fraction,
    *,
    whole: bool,
    named: Fraction | None = None,
) -> Findings:
    """`mixtures` are of frames if `whole`, or else of fields. `usual` is the share of the frames that film would have
    at this rate, and `named` that at which the user says it was blended."""
    film, samples = rate.find(stretches, fps, usual), 1 if whole else 2
    others = [float(rate.nominal_share(Fraction(each), fps) / samples) for each in rate.RATES]
    paces = detect.paces_for(fps, named, samples)
    blends = detect.best_conversion(mixtures, paces, others) if paces else None
    flags = [
        whole,
        whole and rate.repeats_steadily(stretches),
        blends is not None and blends.pace * samples == film.share,
    ]
    features = [*_of_fields(stretches), *_of_film(film, usual), *_of_blends(blends), *flags, *_of_combing(comb_line)]
    echoed = 0.0
    # Whole frames that repeat take small steps too, but they are film.
    may_echo = (named or usual) == echoes.SHARE and (film.share == 1 or not whole)
    if blends and may_echo and (echo := echoes.find(mixtures, whole=whole)):
        blends, echoed = blends._replace(pace=echoes.SHARE / samples, conversion=echo.conversion), echo.odds
    return Findings(np.array(features, np.float32), film, blends, echoed)


def explained(found: Findings, *, named: bool = False) -> Explanation:
    """The network gives log odds for each kind, and then for the rates of the film and of the blends being right."""
    odds = network.outputs(network.layers_in(WEIGHTS), found.features[None], 1)[0].astype(np.float64)
    odds[KINDS.index(BLENDED)] += NAMED * named + found.echoed if found.blends else -np.inf
    odds[KINDS.index(RESIZED)] += max(found.echoed - ECHO_LEAD, 0)
    odds[KINDS.index(FILM)] -= np.inf if found.film.share == 1 else 0
    chances = dict(zip(KINDS, scipy.special.softmax(odds[: len(KINDS)]).tolist(), strict=True))
    kind = max(KINDS, key=chances.__getitem__)
    rate_is_right = {
        FILM: scipy.special.expit(odds[len(KINDS)]),
        BLENDED: 1 if named or found.echoed else scipy.special.expit(odds[len(KINDS) + 1]),
    }
    return Explanation(chances, kind, float(chances[kind] * rate_is_right.get(kind, 1)))
