"""The two ways to measure a frame's pan: on a prepared black-and-white clip, or on the scan's own grey levels."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.hints import Hint
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.measure import score_plots
from vsfieldtools.perforation.measure.angle import learn_lines
from vsfieldtools.perforation.measure.choose_hole import survey
from vsfieldtools.perforation.measure.overlap import EXHAUSTIVE, Overlap
from vsfieldtools.perforation.measure.pan import UNREAD, Pan

type Measure = Callable[[int, vs.VideoFrame], Pan]

SMALLEST = 8  # Pixels a side. The search covers a quarter of that.


def grey(frame: vs.VideoFrame) -> Array:
    """Luma, or green."""
    return view(frame, int(frame.format.color_family == vs.RGB))


def by_overlap(
    check: Check, perforation: vs.VideoNode, reference: int, blank: float, max_search: int, plots: Path | None
) -> Measure:
    if min(perforation.width, perforation.height) < SMALLEST:
        raise check.error(f"perforation must be at least {SMALLEST} pixels wide and high")
    form = perforation.format
    half = 0.5 if form.sample_type == vs.FLOAT else 1 << form.bits_per_sample - 1
    white = grey(perforation.get_frame(reference)) >= half
    overlap = Overlap(white, blank)
    perfect = float(overlap.scores(white)[overlap.down, overlap.across])
    if perfect == UNREAD:
        raise check.error(
            f"reference_frame {reference} of perforation is blank: {white.mean():.1%} of it is white. "
            "Choose another frame, or change the clip's threshold or blank_threshold"
        )

    def measure(n: int, frame: vs.VideoFrame) -> Pan:
        scores = overlap.scores(grey(frame) >= half)
        trace = list(overlap.climb(scores, max_search))
        if plots:
            score_plots.write(plots, n, scores, (0, 0), 1, () if max_search == EXHAUSTIVE else trace)
        return overlap.pan(trace[-1], perfect)

    return measure


def by_edges(
    check: Check,
    clip: vs.VideoNode,
    wanted: int | None,
    window: Box | None,
    plots: Path | None,
    hints: Mapping[int, Hint] | None,
) -> tuple[Measure, Box, tuple[float, float]]:
    """Also gives the hole's place in the reference frame, and how far it is to the next hole, across and down.

    With `hints`, even none, the angle is measured too, and a hinted frame has its hole where the hint says.
    """

    def picture_at(n: int) -> Array:
        return grey(clip.get_frame(n))

    reference = survey(picture_at, clip.num_frames, window, wanted)
    if reference is None:
        raise check.error(
            f"found no sprocket hole in {'window' if window else 'clip'}. Pass window=(x, y, width, height) round one "
            "hole or a corner of it, and a reference_frame that shows it clearly; or a black-and-white perforation clip"
        )
    tracker, home = reference.tracker, np.array([reference.x, reference.y])
    if reference.pan(reference.frame, reference.sight(reference.frame, picture_at(reference.frame))).score == UNREAD:
        raise check.error(f"the hole cannot be read in reference_frame {reference.frame}; choose another")
    lines = None
    if hints is not None:
        pictures = {n: picture_at(n) for n in dict.fromkeys([reference.frame, *reference.clear])}
        samples = [(picture, reference.sight(n, picture)[:2] - home) for n, picture in pictures.items()]
        if (lines := learn_lines(samples, tracker, home)) is None:
            raise check.error(
                "rotate found too few straight edges, such as holes and frame lines, to tell the angle by"
            )

    def measure(n: int, frame: vs.VideoFrame) -> Pan:
        if hints and n in hints:
            pan = Pan(*hints[n][:4], hints[n].score != UNREAD)
        else:
            sighting = reference.sight(n, grey(frame))
            if plots:
                score_plots.write(
                    plots, n, sighting.scores[::-1, ::-1], tuple(home - reference.expected(n)), tracker.cell, ()
                )
            pan = reference.pan(n, sighting)
        return lines.straightened(grey(frame), pan) if lines and (pan.score != UNREAD or n in (hints or ())) else pan

    corner = tracker.box[:2] + home + (lines.upright_pivot - lines.pivot if lines else 0)
    pitch = (0.0, 0.0) if reference.strip is None else tuple(reference.strip.pitch.tolist())
    return measure, tracker.box._replace(x=round(corner[0]), y=round(corner[1])), pitch
