"""The `rate` argument, and finding how film became video from stretches spread over a clip."""

import functools
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.host.planes import view
from vsfieldtools.host.weaving import woven
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.decide.blends import phase
from vsfieldtools.telecine.decide.blends.recipes import course_of
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence import rate as film_rate
from vsfieldtools.telecine.decide.cadence.drift import LIKELY, with_drift
from vsfieldtools.telecine.decide.evidence.costs import Evidence
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures, judge
from vsfieldtools.telecine.decide.explanations import (
    BLENDED,
    FILM,
    LEAST_SURE,
    PROGRESSIVE,
    Explanation,
    Findings,
    explained,
    findings,
    sureness,
)
from vsfieldtools.telecine.measure.comb_line import comb_line
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.step_sizes import steps
from vsfieldtools.telecine.nodes.block_tables import analyse

type Rate = int | float | Fraction | str

STRETCHES, STRETCH = 6, 150  # And its frames.
SLOWEST = 5  # Frames a second.
TRIPLES = 24  # Frames, each with its neighbours, in which the combing is measured.


class Blending(NamedTuple):
    share: Fraction  # Pictures for each source frame.
    conversion: phase.Conversion
    confidence: float
    whole: bool  # Whether it blended progressive frames.
    middle: float  # The time of the middle of some picture, in fields or whole frames.


def as_fields(clip: vs.VideoNode) -> vs.VideoNode:
    """Half as many frames, whose top and bottom fields are from the clip's even and odd frames."""
    even = clip + clip[-1] if clip.num_frames % 2 else clip
    return woven(even[::2], even[1::2], 1).std.SetFieldBased(vs.FIELD_TOP)


class Reading(NamedTuple):
    """All that is measured of one stretch."""

    start: int
    measurements: Measurements


def _measured(clip: vs.VideoNode, boxes: Sequence[Box]) -> Measurements:
    found = []

    def keep(_: int, measurements: Measurements) -> list[list[int]]:
        found.append(measurements)  # The node is used once, so its memory is not used again.
        return []

    analyse(clip, None, boxes, Layout.of(clip, cycle=clip.num_frames), keep, 1).blocks.get_frame(0)
    return found[0]


def readings(clip: vs.VideoNode, boxes: Sequence[Box], length: int) -> Iterator[Reading]:
    """Of stretches of up to that many frames, spread over the clip. A short clip is read whole."""
    count = min(STRETCHES, -(-clip.num_frames // length))
    size = min(length, -(-clip.num_frames // count))
    for k in range(count):
        start = max(0, (2 * k + 1) * clip.num_frames // (2 * count) - size // 2)
        yield Reading(start, _measured(clip[start : start + size], boxes))


def _mixtures(measurements: Measurements, orders: Array, *, whole: bool) -> Mixtures:
    return judge(steps(measurements.energies, orders, measurements.grid.inner, whole=whole))


@dataclass
class Sampler:
    """Finds how a clip was made. It reads the clip when first asked."""

    clip: vs.VideoNode
    order: int = UNKNOWN_ORDER
    boxes: Sequence[Box] = ()
    named: Fraction | None = None  # The share of the frames at which the user says that it was blended.

    def by_fields(self) -> Iterable[Reading]:
        return readings(self.clip, self.boxes, STRETCH)

    def by_frames(self) -> Iterable[Reading]:
        """With each frame as a field."""
        return readings(as_fields(self.clip), self.boxes, STRETCH // 2)

    def combing(self) -> Array:
        last = self.clip.num_frames - 1
        middles = np.unique(np.linspace(min(1, last), max(last - 1, 0), TRIPLES).astype(int)).tolist()
        triples = ([view(self.clip.get_frame(min(max(n + k, 0), last))) for k in (-1, 0, 1)] for n in middles)
        return comb_line(triples, self.clip.format.bits_per_sample)

    @functools.cached_property
    def _stretches(self) -> list[tuple[int, Evidence, Mixtures]]:
        found = []
        for start, measurements in self.by_fields():
            evidence, orders, _ = examine(
                measurements, np.full(len(measurements.orders), self.order), trust_flags=False
            )
            found.append((start, evidence, _mixtures(measurements, orders, whole=False)))
        return found

    @property
    def evidence(self) -> list[Evidence]:
        return [evidence for _, evidence, _ in self._stretches]

    @functools.cached_property
    def whole(self) -> bool:
        return film_rate.is_progressive(self.evidence)

    @functools.cached_property
    def _mixed(self) -> dict[int, Mixtures]:
        """By the start of each stretch."""
        if self.whole:
            return {start: _mixtures(each, np.ones_like(each.orders), whole=True) for start, each in self.by_frames()}
        return {start: mixtures for start, _, mixtures in self._stretches}

    @functools.cached_property
    def findings(self) -> Findings:
        mixtures, fps, usual = list(self._mixed.values()), self.clip.fps, film_share(self.clip)
        return findings(self.evidence, mixtures, self.combing(), fps, usual, whole=self.whole, named=self.named)

    @functools.cached_property
    def explanation(self) -> Explanation:
        return explained(self.findings, named=bool(self.named))

    @property
    def share(self) -> Fraction | None:
        """Pictures for each frame, if it is film or blended."""
        if self.explanation.kind == BLENDED and self.findings.blends:
            return self.findings.blends.pace * (1 if self.whole else 2)
        return self.findings.film.share if self.explanation.kind == FILM else None

    def blending(self) -> Blending | None:
        if not (self.explanation.kind == BLENDED and self.findings.blends and self.share):
            return None
        conversion, middles = self.findings.blends.conversion, []
        for start, mixtures in self._mixed.items():
            course, _ = course_of(mixtures, conversion, whole=self.whole)
            surest = int((course.confidences * mixtures.weights).argmax())
            middle = 2 * start + surest + (0.5 - course.places[surest] % 1) / conversion.pace
            middles.append((course.confidences[surest], middle))
        return Blending(self.share, conversion, self.explanation.confidence, self.whole, float(max(middles)[1]))


def checked_rate(check: Check, rate: Any, clip: vs.VideoNode) -> Fraction | None:
    """The share of the clip's frames that a rate keeps, or None for "auto"."""
    if not clip.fps:
        raise check.error("rate needs a clip with a frame rate; set one with std.AssumeFPS")
    if isinstance(rate, str) and rate == "auto":
        return None
    if isinstance(rate, bool) or not isinstance(rate, numbers.Real) or not SLOWEST <= float(rate) < np.inf:
        raise check.error(
            f'rate must be "auto" or a number of at least {SLOWEST}, such as 24 or Fraction(25000, 1001), not {rate!r}'
        )
    share = film_rate.nominal_share(
        Fraction(rate if isinstance(rate, Fraction) else float(rate)).limit_denominator(100_000), clip.fps
    )
    if share > 1:
        raise check.error(f"rate is {float(rate):g}, which is above the clip's own, {float(clip.fps):.3f}")
    return share


def share_for(check: Check, rate: Any, sampler: Sampler) -> Fraction:
    """The share of the frames to keep, where nothing is blended."""
    fps = sampler.clip.fps
    if share := checked_rate(check, rate, sampler.clip):
        either = rate == 25 and film_rate.is_ntsc(fps)
        return with_drift(sampler.evidence, share, {25 / fps: LIKELY}, search=False) if either else share
    found = sampler.explanation
    if found.kind == FILM:
        share, what = sampler.findings.film.share, "found film at"
    elif found.kind == PROGRESSIVE and found.confidence >= LEAST_SURE:
        share, what = Fraction(1), "found a picture in every frame, at"
    else:
        share, what = film_share(sampler.clip), "found no film to match, and keeps to"
    say(f"{check.function}: {what} {float(share * fps):.3f} fps ({sureness(found.confidence)})")
    return share
