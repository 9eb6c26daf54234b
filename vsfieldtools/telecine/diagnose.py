"""Saying how a clip was made, section by section."""

import itertools
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence import patterns, sections
from vsfieldtools.telecine.decide.explanations import BLENDED, FILM, LEAST_SURE, PROGRESSIVE, RESIZED, VIDEO
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.measure.grid import PACKED
from vsfieldtools.telecine.nodes.ivtc_tables import FILM_RATE, SLIGHT, IvtcJob, column, field_order
from vsfieldtools.telecine.nodes.sampling import Sampler
from vsfieldtools.telecine.nodes.variable_rate import timed

UNKNOWN, MIXED = "unknown", (BLENDED, RESIZED)
DOUBTFUL = 500  # Thousandths of `ivtc`'s confidence.
SHORTEST, MOST_STRETCHES = 30, 20  # Frames in a stretch that is judged by itself, and how many of the longest are.
PLAIN = 0.9  # The confidence at which such a stretch differs from the rest.


class Section(NamedTuple):
    """Source frames that were made in one way. The other members are as in `Diagnosis`."""

    kind: str
    first: int
    last: int
    rate: Fraction | None
    confidence: float


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found. The lists hold the numbers of source frames.

    Attributes:
        kind: `"film"`, `"progressive"`, `"video"`, `"blended"`, `"resized"` (while it was interlaced), or `"unknown"`.
            In film, pictures are repeated or have their two fields in different frames.
        rate: The number of pictures a second in film, blended film and progressive video. Otherwise it is None.
        confidence: The chance that the kind and the rate are both right, from 0 to 1.
        share: For film and blended film, the number of pictures for each source frame, such as 4/5.
        field_order: `"tff"`, `"bff"`, `"mixed"`, or `"progressive"` if every frame is one whole picture.
        true_order: `"tff"` or `"bff"` if the motion plainly contradicts some frames' `_FieldBased`. Otherwise it is
            None.
        cadence: The share of the film that follows each pulldown pattern, with the commonest first.
        sections: The parts of the clip, in order. Each has a `first` and a `last` frame, and its own `kind`, `rate`
            and `confidence`.
        breaks: The frames at which the cadence breaks.
        orphans: The frames in which a picture has only one field.
        torn_captions: The frames in which a caption is in only one field.
        partly_combed: The frames in which a part of the picture has another cadence.
    """

    kind: str
    rate: Fraction | None
    confidence: float
    share: Fraction | None
    field_order: str
    true_order: str | None
    cadence: dict[str, float]
    sections: list[Section]
    breaks: list[int]
    orphans: list[int]
    torn_captions: list[int]
    partly_combed: list[int]

    @property
    def blended(self) -> bool:
        return self.kind == BLENDED

    @property
    def resized(self) -> bool:
        return self.kind == RESIZED


def _job(clip: vs.VideoNode, order: int, share: Fraction) -> IvtcJob:
    layout = Layout.at_share(clip, share)
    return IvtcJob(
        clip=clip, layout=layout, cycle=layout.kept.denominator, already_film=clip.fps < FILM_RATE, order=order
    )


def _by_frame(rows: Array, name: str, frames: int) -> Array:
    starts = (rows[:, column("start")] + 1) // 2
    values: Array = rows[np.maximum(np.searchsorted(starts, np.arange(frames), "right") - 1, 0), column(name)]
    return values


def _spans(labels: Array) -> list[slice]:
    edges = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return [slice(*ends) for ends in itertools.pairwise([0, *edges.tolist(), labels.size])]


def _verdict(title: Sampler, frames: Array, matched_as: str) -> Section:
    """For the flagged frames, which `ivtc` takes for that kind. If their motion says otherwise, we cannot tell."""
    parts = [title.clip[span] for span in _spans(frames) if frames[span.start]]
    part = title if frames.mean() > 1 - SLIGHT else Sampler(vs.core.std.Splice(parts), title.order)
    _, kind, confidence = part.explanation
    if kind not in (matched_as, *MIXED) or confidence < LEAST_SURE:
        return Section(UNKNOWN, 0, 0, None, 0.0)
    share = 1 if kind == PROGRESSIVE else part.share
    return Section(kind, 0, 0, share * title.clip.fps if share else None, confidence)


def _verdicts(title: Sampler, rows: Array, layout: Layout) -> list[Section]:
    """By frame. Those that `ivtc` takes for one kind are judged together, unless a stretch is surely something else."""
    frames = title.clip.num_frames
    kinds = _by_frame(rows, "kind", frames)
    names = {
        patterns.FILM: FILM if layout.share < 1 else PROGRESSIVE,
        patterns.PROGRESSIVE: PROGRESSIVE,
        patterns.VIDEO: VIDEO,
    }
    labels = np.array([names[kind] for kind in range(len(names))])[kinds]
    doubtful = (kinds != patterns.VIDEO) & (_by_frame(rows, "confidence", frames) < DOUBTFUL)
    stretches = np.where(sections.unsettled(kinds, doubtful), UNKNOWN, labels)
    whole = _verdict(title, np.ones(frames, bool), UNKNOWN)  # It is known only if it is blended or resized.
    alone = [
        span
        for span in _spans(stretches)
        if span.stop - span.start >= SHORTEST and (whole.kind in MIXED or stretches[span.start] != FILM)
    ]
    verdicts: dict[int, Section] = {}
    for span in sorted(alone, key=lambda span: span.start - span.stop)[:MOST_STRETCHES]:
        numbers = np.arange(frames)
        own = _verdict(title, (numbers >= span.start) & (numbers < span.stop), stretches[span.start])
        if own.confidence >= PLAIN and (own.kind in MIXED) != (whole.kind in MIXED):
            verdicts |= dict.fromkeys(range(span.start, span.stop), own)
            labels[span] = ""
    groups = {
        name: whole if whole.kind in MIXED else _verdict(title, labels == name, name)
        for name in set(labels.tolist()) - {""}
    }
    return [verdicts.get(n) or groups[name] for n, name in enumerate(labels.tolist())]


def _sections(title: Sampler, rows: Array, layout: Layout) -> list[Section]:
    shifted = layout.share == 1 and field_order(rows[rows[:, column("kind")] != patterns.VIDEO]) != "progressive"
    found, first = [], 0
    for verdict, run in itertools.groupby(_verdicts(title, rows, layout)):
        kind, stop = FILM if shifted and verdict.kind == PROGRESSIVE else verdict.kind, first + len(list(run))
        found.append(verdict._replace(kind=kind, first=first, last=stop - 1))
        first = stop
    return found


def _main_section(found: list[Section]) -> Section:
    """The commonest. But a title that has film in it needs matching, however much video it has too."""
    lengths: Counter[Section] = Counter()
    for section in found:
        lengths[section._replace(first=0, last=0)] += section.last + 1 - section.first
    [(commonest, _)] = lengths.most_common(1)
    films = (each for each, length in lengths.most_common() if each.kind == FILM and length > SLIGHT * lengths.total())
    return commonest if commonest.kind in MIXED else next(films, commonest)


def diagnose(clip: vs.VideoNode, *, order: int = -1) -> Diagnosis:
    """Find out how a clip was made, section by section, as `vsfieldtools inspect` does.

    The whole clip is read. `ivtc(clip, rate="auto", vfr=True)` finds the same sections of film and video, and `deblend`
    finds the same blends when it is given a blended section.

    Args:
        clip: The video, in Gray or YUV at 8 to 16 bits. It must have a frame rate.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            finds the order as `ivtc` does.

    Returns:
        A `Diagnosis`.

    Example:
        >>> found = ft.diagnose(video)
        >>> film = ft.deblend(video) if found.kind == "blended" else ft.ivtc(video, rate=found.rate)
    """
    check = Check("diagnose")
    clip, order = check.video("clip", clip), check.field("order", order)
    if not clip.fps:
        raise check.error("clip has no frame rate; set one with std.AssumeFPS")
    return diagnosis_and_pictures(clip, order)[0]


def diagnosis_and_pictures(clip: vs.VideoNode, order: int) -> tuple[Diagnosis, Array]:
    """What `diagnose` finds, and the rows of `IvtcJob.every_picture` that it finds it from."""
    sampler = Sampler(clip, order)
    job = _job(clip, order, sampler.share if sampler.share and sampler.explanation.kind == FILM else film_share(clip))
    pictures = job.every_picture()
    rows, layout = timed(pictures, job).rows, job.layout
    found = _sections(sampler, rows, layout)
    main = _main_section(found)
    is_film = np.repeat([each.kind == FILM for each in found], [each.last + 1 - each.first for each in found])
    frames = rows[:, column("second")] // 2
    film = rows[is_film[frames] & (rows[:, column("motion")] == sections.MOVED)]
    on, known = film[:, column("track")], patterns.tracks(layout.pattern)
    partly, overruled = rows[:, column("partly_combed")] > 0, rows[rows[:, column("overruled")] > 0, column("order")]
    return Diagnosis(
        kind=main.kind,
        rate=main.rate,
        confidence=main.confidence,
        share=main.rate / clip.fps if main.rate and main.kind != PROGRESSIVE else None,
        field_order=field_order(rows),
        true_order=("bff", "tff")[overruled[0]] if overruled.size else None,
        cadence={name: count / on.size for name, count in Counter(known[k].name for k in on.tolist()).most_common()},
        sections=found,
        breaks=(film[1:][np.diff(on) != 0, column("start")] // 2).tolist(),
        orphans=frames[rows[:, column("reason")] == Reason.ORPHAN].tolist(),
        torn_captions=frames[rows[:, :PACKED].any(axis=1) & ~partly].tolist(),
        partly_combed=frames[partly].tolist(),
    ), pictures
