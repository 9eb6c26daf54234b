"""Following a Wobbly project. Its matches are woven unseen; only the blocks round its marked frames are analysed."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats import wobbly
from vsfieldtools.formats.wobbly import Project
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import retained
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.decide import wobbly_frames
from vsfieldtools.telecine.decide.blocks import CONTEXT, film_share
from vsfieldtools.telecine.decide.output_frames import Pick
from vsfieldtools.telecine.decide.wobbly_frames import Found
from vsfieldtools.telecine.measure.grid import PACKED, unpacked
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER
from vsfieldtools.telecine.nodes.ivtc_tables import IvtcJob, column
from vsfieldtools.telecine.render.ivtc import Renderer, is_woven

RATE_TOLERANCE = 0.002  # 30 fps passes for 29.97.
LEAST_CROPPED = 0.5  # The share of each side that is left after the most that anyone crops.
NEAR = 8  # Fields. A picture that has a field is listed in a block within this reach of it.
_INTACT = [0] * PACKED


def _mismatch(project: Project, clip: vs.VideoNode) -> str | None:
    if not clip.fps:
        return "needs a clip with a frame rate; set one with std.AssumeFPS"
    if abs(project.rate / clip.fps - 1) > RATE_TOLERANCE:
        return f"is for a clip of {float(project.rate):.3f} fps, and this one has {float(clip.fps):.3f}"
    sides = zip(project.size, (clip.width, clip.height), strict=True)
    if not all(LEAST_CROPPED * side < analysed <= side for analysed, side in sides):
        return "is for a clip of {}x{}, and this one is {}x{}".format(*project.size, clip.width, clip.height)
    return None


def load_project(check: Check, path: Path, clip: vs.VideoNode, order: int) -> Project:
    """With a field order, which is the clip's if the project has none."""
    with check.reading("wobbly"):
        project = wobbly.read(path, clip.num_frames)
    if problem := _mismatch(project, clip):
        raise check.error(f"wobbly: {path} {problem}")
    props: Any = clip.get_frame(project.trims[0].start).props
    if project.order is None:
        project.order = props.get("_FieldBased", 0) - 1 if order == UNKNOWN_ORDER else order
        if project.order == UNKNOWN_ORDER:
            raise check.error(f"wobbly: neither {path} nor the clip names a field order; pass order")
    elif order not in (UNKNOWN_ORDER, project.order):
        raise check.error(f"order is {order}, but the matches in {path} are for order {project.order}")
    notes = [f"not applied: {'; '.join(project.unapplied)}"] if project.unapplied else []
    if (own := props.get("SourceFrames", clip.num_frames)) != clip.num_frames:
        notes.append(f"the clip has {clip.num_frames} frames and its file {own}, so the project's numbers may not fit")
    if notes:
        warnings.warn(f"{check.function}: {path}: {'. And '.join(notes)}", stacklevel=3)
    return project


def trimmed(clip: vs.VideoNode, project: Project) -> vs.VideoNode:
    return vs.core.std.Splice([clip[trim.start : trim.stop] for trim in project.trims])


def source_field(field: int, project: Project) -> int:
    """A field's number before the trims."""
    for trim in project.trims:
        if field < 2 * len(trim):
            break
        field -= 2 * len(trim)
    return 2 * trim.start + field


def with_source_fields(film: vs.VideoNode, project: Project) -> vs.VideoNode:
    """Make `IVTCFields` count the frames that the trims left out."""

    def renumber(n: int, f: Any) -> vs.VideoFrame:
        frame = f.copy()
        frame.props["IVTCFields"] = [source_field(field, project) for field in f.props["IVTCFields"]]
        return frame

    return film if project.trims == [range(len(project.matches))] else film.std.ModifyFrame(film, renumber)


def analysed_share(project: Project, clip: vs.VideoNode) -> Fraction:
    """The share of the frames that is film, where there is any."""
    share = project.share()
    return share if share and share < 1 else film_share(clip)


def _pictures_near(field: int, table: vs.VideoFrame, origin: int) -> list[Found]:
    rows = view(table).astype(int)
    rows = rows[rows[:, column("stop")] > rows[:, column("start")]]
    rows[:, [column(name) for name in ("first", "second", "start", "stop")]] += origin
    rows = rows[(rows[:, column("start")] < field + NEAR) & (rows[:, column("stop")] > field - NEAR)].tolist()
    picks = [Pick(*row[PACKED:]) for row in rows]
    return [Found(pick, is_woven(pick, unpacked(row)), row[:PACKED]) for pick, row in zip(picks, rows, strict=True)]


def followed(project: Project, job: IvtcJob, renderer: Callable[[vs.VideoNode], Renderer]) -> vs.VideoNode:
    """The project's result. The job's clip has been trimmed."""
    assert project.order is not None
    layout, marks = job.layout, wobbly_frames.marked(project, orphans=job.orphans)
    picks = wobbly_frames.as_matched(project, project.order, layout.pattern, film_rate=film_share(job.clip) == 1)
    lengths, share = wobbly_frames.lengths(project), project.share()
    analysis = replace(job, every=True, spares=True).analysis() if marks else None
    render = renderer(analysis.source if analysis else retained(job.clip, CONTEXT))
    film = plain = render.variable(np.array([[*_INTACT, *pick] for pick in picks], np.int32), lengths)

    def mended(number: int, blocks_of: vs.VideoNode) -> vs.VideoNode:
        field, span = marks[number].kept, 2 * layout.block
        blocks = sorted({min(max(field + step, 0) // span, layout.blocks - 1) for step in (-NEAR, NEAR)})

        def mend(n: int, f: vs.VideoFrame | list[vs.VideoFrame]) -> vs.VideoNode:
            tables = zip(blocks, f if isinstance(f, list) else [f], strict=True)
            pictures = [each for block, table in tables for each in _pictures_near(field, table, block * span)]
            found = wobbly_frames.mended(picks[number], marks[number], pictures, orphans=job.orphans)
            return render.variable(np.array([[*(found.torn or _INTACT), *found.pick]]), [lengths[number]])

        return plain[number].std.FrameEval(mend, [blocks_of[block] for block in blocks])

    if analysis:
        film = plain.std.FrameEval(lambda n: mended(n, analysis.blocks) if n in marks else plain)
    rate = job.clip.fps * share if share else None
    return film.std.AssumeFPS(fpsnum=rate.numerator, fpsden=rate.denominator) if rate else film
