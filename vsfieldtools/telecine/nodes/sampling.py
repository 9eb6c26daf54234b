"""The `rate` argument, and finding how film became video from stretches spread over a clip."""

import functools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.host.weaving import woven
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.decide.blends import detect, phase
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence import rate as film_rate
from vsfieldtools.telecine.decide.cadence.drift import LIKELY, with_drift
from vsfieldtools.telecine.decide.evidence.costs import Evidence
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures, judge
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.step_sizes import steps
from vsfieldtools.telecine.nodes.block_tables import analyse

type Rate = int | float | Fraction | str

STRETCHES, STRETCH = 6, 150  # And its frames.
SLOWEST = 5  # Frames a second.
BLENDED_RATES = (24, 25, 30, 20, 18, 16)
RARE_REPEATS = 10  # Frames apart. So few say little to the model of mixtures, but blending would have left none.
SURENESS = {0.9: "sure", 0.6: "fairly sure", 0.0: "not sure"}


class Blending(NamedTuple):
    share: Fraction  # Pictures for each source frame.
    conversion: phase.Conversion
    confidence: float
    whole: bool  # Whether it blended progressive frames.
    middle: float  # The time of the middle of some picture, in fields or whole frames.


def sureness(confidence: float) -> str:
    return next(word for least, word in SURENESS.items() if confidence >= least)


def as_fields(clip: vs.VideoNode) -> vs.VideoNode:
    """Half as many frames, whose top and bottom fields are from the clip's even and odd frames."""
    even = clip + clip[-1] if clip.num_frames % 2 else clip
    return woven(even[::2], even[1::2], 1).std.SetFieldBased(vs.FIELD_TOP)


class _Stretch(NamedTuple):
    start: int
    evidence: Evidence
    mixtures: Mixtures


@dataclass
class Sampler:
    """Reads the stretches when first asked. A short clip is read whole."""

    clip: vs.VideoNode
    order: int = UNKNOWN_ORDER
    boxes: Sequence[Box] = field(default_factory=tuple)
    whole: bool = False  # Whether each field stands for a progressive frame.

    def _read(self, start: int, stop: int) -> _Stretch:
        part, found = self.clip[start:stop], []

        def keep(_: int, measurements: Measurements) -> list[list[int]]:
            evidence, orders, _lag = examine(measurements, np.full(part.num_frames, self.order), trust_flags=False)
            mixtures = judge(steps(measurements.energies, orders, measurements.grid.inner, whole=self.whole))
            found.append(_Stretch(start, evidence, mixtures))
            return []

        layout = Layout.of(part, cycle=part.num_frames)
        analyse(part, None, self.boxes, layout, keep, 1).blocks.get_frame(0)
        return found[0]

    @functools.cached_property
    def _stretches(self) -> list[_Stretch]:
        frames, length = self.clip.num_frames, STRETCH // 2 if self.whole else STRETCH
        count = min(STRETCHES, -(-frames // length))
        size = min(length, -(-frames // count))
        starts = [max(0, (2 * k + 1) * frames // (2 * count) - size // 2) for k in range(count)]
        return [self._read(start, min(start + size, frames)) for start in starts]

    @property
    def evidence(self) -> list[Evidence]:
        return [each.evidence for each in self._stretches]

    def cadence(self) -> film_rate.Finding:
        return film_rate.find(self.evidence, self.clip.fps, film_share(self.clip))

    def blending(self, share: Fraction | None = None) -> Blending | None:
        """How it was blended, if it was: at that share of the clip's rate, or at any usual one."""
        whole = film_rate.is_progressive(self.evidence)
        if whole and film_rate.repeats_steadily(self.evidence, RARE_REPEATS):
            return None
        stretches = (Sampler(as_fields(self.clip), 1, self.boxes, whole=True) if whole else self)._stretches
        fps, samples = self.clip.fps, 1 if whole else 2
        groups = [[share]] if share else []
        for rate in () if share else BLENDED_RATES:
            usual = film_rate.nominal_share(Fraction(rate), fps)
            groups.append(list(dict.fromkeys([usual, rate / fps, rate * film_rate.SLOWED / fps])))
        # At one picture a frame there is nothing to blend, and more cannot be told apart.
        paces = [
            [each / samples for each in group]
            for group in groups
            if group[0] > 0.25 and abs(group[0] - 1) > 0.01 and group[0] < 1.25 ** (samples - 1)
        ]
        others = [float(film_rate.nominal_share(Fraction(rate), fps) / samples) for rate in film_rate.RATES]
        if not paces or not (
            found := detect.find([each.mixtures for each in stretches], paces, others, named=bool(share))
        ):
            return None
        middles = []
        for each in stretches:
            course = phase.solve(each.mixtures, found.conversion)
            surest = int((course.confidences * each.mixtures.weights).argmax())
            middles.append(
                (
                    course.confidences[surest],
                    2 * each.start + surest + (0.5 - course.places[surest] % 1) / found.conversion.pace,
                )
            )
        return Blending(found.pace * samples, found.conversion, found.confidence, whole, float(max(middles)[1]))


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
    found = sampler.cadence()
    share = found.share or film_share(sampler.clip)
    what = (
        f"found film at {float(share * fps):.3f} fps"
        if found.share
        else f"found no film, and keeps to {float(share * fps):.3f} fps"
    )
    say(f"{check.function}: {what} ({sureness(found.confidence)})")
    return share
