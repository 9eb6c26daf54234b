"""The two ways to measure a frame's pan: on a prepared black-and-white clip, or on the scan's own grey levels."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.hints import Hint
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure import score_plots
from vsfieldtools.perforation.measure.angle import learn_lines
from vsfieldtools.perforation.measure.overlap import EXHAUSTIVE, Overlap
from vsfieldtools.perforation.measure.pan import UNREAD, Pan
from vsfieldtools.perforation.nodes.survey import Candidate

type Measure = Callable[[int, vs.VideoFrame, Path | None], Pan]  # It plots its scores in that folder.

SMALLEST = 8  # Pixels a side. The search covers a quarter of that.


def grey(frame: vs.VideoFrame) -> Array:
    """Luma, or green."""
    return view(frame, int(frame.format.color_family == vs.RGB))


def by_overlap(check: Check, perforation: vs.VideoNode, reference: int, blank: float, max_search: int) -> Measure:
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

    def measure(n: int, frame: vs.VideoFrame, plots: Path | None) -> Pan:
        scores = overlap.scores(grey(frame) >= half)
        trace = list(overlap.climb(scores, max_search))
        if plots:
            score_plots.write(plots, n, scores, (0, 0), 1, () if max_search == EXHAUSTIVE else trace)
        return overlap.pan(trace[-1], perfect)

    return measure


def by_edges(check: Check, clip: vs.VideoNode, found: Candidate, hints: Mapping[int, Hint] | None) -> Measure:
    """With `hints`, even none, the angle is measured too, and a hinted frame has its hole where the hint says."""
    reference, lines = found.reference, None
    tracker, home = reference.tracker, np.array([reference.x, reference.y])
    pictures = {reference.frame: grey(clip.get_frame(reference.frame))}
    if reference.pan(reference.frame, reference.sight(reference.frame, pictures[reference.frame])).score == UNREAD:
        raise check.error(f"the hole cannot be read in reference_frame {reference.frame}; choose another")
    if hints is not None:
        pictures |= {n: grey(clip.get_frame(n)) for n in reference.clear}
        samples = [(picture, reference.sight(n, picture)[:2] - home) for n, picture in pictures.items()]
        lines = learn_lines(samples, tracker, home, found.strip.frame if found.strip else None)

    def measure(n: int, frame: vs.VideoFrame, plots: Path | None) -> Pan:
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

    return measure
