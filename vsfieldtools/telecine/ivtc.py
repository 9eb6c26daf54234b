"""Inverse telecine in one call."""

from collections.abc import Callable
from fractions import Fraction

import vapoursynth as vs

from vsfieldtools.formats.wobbly import Project
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.drawing import annotate
from vsfieldtools.host.graph import retained
from vsfieldtools.host.prefetch import prefetching
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.host.results import writable
from vsfieldtools.telecine.decide.blocks import LONGEST_CYCLE, Layout, film_share
from vsfieldtools.telecine.measure.comb_count import CombTest
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER
from vsfieldtools.telecine.nodes.ivtc_tables import FILM_RATE, IvtcJob
from vsfieldtools.telecine.nodes.override_files import load_drops, load_overrides
from vsfieldtools.telecine.nodes.sampling import Rate, Sampler, share_for
from vsfieldtools.telecine.nodes.variable_rate import cached_pictures, timed
from vsfieldtools.telecine.nodes.wobbly_result import (
    analysed_share,
    followed,
    load_project,
    source_field,
    trimmed,
    with_source_fields,
)
from vsfieldtools.telecine.render.builder import Builder, Interpolator, interpolated
from vsfieldtools.telecine.render.ivtc import Renderer, describe, without_spare_slots
from vsfieldtools.telecine.render.mics import with_mics
from vsfieldtools.telecine.render.tfm.match import MIC_SETS

type Deinterlacer = vs.VideoNode | Callable[[vs.VideoNode], vs.VideoNode]

TALLEST_SD = 576  # Rows.
NEAR_FRAMES = 24  # Source frames kept at a variable rate, where each output frame reads only a few.


def _layout(
    check: Check, clip: vs.VideoNode, cycle: int | None, dropped: int | None, share: Fraction | None
) -> tuple[Layout, int]:
    """And its cycle."""
    if cycle is None:
        if dropped is not None:
            raise check.error("cycleR needs cycle")
        if not clip.fps:
            raise check.error("clip has no frame rate; set one with std.AssumeFPS, or pass cycle")
        layout = Layout.at_share(clip, share or film_share(clip))
        return layout, layout.kept.denominator
    cycle = check.integer("cycle", cycle, 1, LONGEST_CYCLE)
    dropped = min(1, cycle - 1) if dropped is None else check.integer("cycleR", dropped, 0, cycle - 1)
    return Layout.of(clip, Fraction(cycle - dropped, cycle), cycle), cycle


def _substitute(
    check: Check, clip: vs.VideoNode, order: int, deinterlacer: Deinterlacer
) -> Callable[[int, bool], vs.VideoNode]:
    if callable(deinterlacer):
        deinterlacer = deinterlacer(clip if order == UNKNOWN_ORDER else clip.std.SetFieldBased(order + 1))
    result = check.alike("deinterlacer", deinterlacer, clip, "size", "format")
    if result.num_frames not in (clip.num_frames, 2 * clip.num_frames):
        raise check.error(
            f"deinterlacer must have one frame for each frame ({clip.num_frames}) or each field "
            f"({2 * clip.num_frames}) of the source, not {result.num_frames}"
        )
    # One that went by a wrong flag has each frame's two fields the other way round.
    return lambda field, overruled: result[(field ^ overruled) * result.num_frames // (2 * clip.num_frames)]


def _before_trims(
    substitute: Callable[[int, bool], vs.VideoNode], project: Project
) -> Callable[[int, bool], vs.VideoNode]:
    return lambda field, overruled: substitute(source_field(field, project), overruled)


def _refuse_with_project(check: Check, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None and value is not False and value not in ("", b""):
            raise check.error(f"a Wobbly project sets the matches and the rate, so {name} cannot go with wobbly")


def ivtc(
    clip: vs.VideoNode,
    order: int = -1,
    *,
    rate: Rate | None = None,
    vfr: bool = False,
    video_rate: str = "frame",
    cache: FileName = "",
    cycle: int | None = None,
    cycleR: int | None = None,
    orphans: bool = True,
    hardsubs: bool = True,
    interpolator: Interpolator = None,
    deinterlacer: Deinterlacer | None = None,
    ovr: FileName = "",
    decimate_ovr: FileName = "",
    wobbly: FileName = "",
    guide: vs.VideoNode | None = None,
    exclude: Exclude = None,
    micout: int = 0,
    show: bool = False,
) -> vs.VideoNode:
    """Turn telecined video back into film.

    The fields are grouped into pictures by finding the cadence that fits the sequence best. A picture that has both its
    fields is woven from them. Only the other frames are deinterlaced.

    Args:
        clip: The telecined video, in Gray or YUV at 8 to 16 bits.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            or `vs.FIELD_PROGRESSIVE` follows each frame's `_FieldBased`, and goes by the motion where that flag is
            missing or plainly wrong.
        rate: The film's frame rate, from 5 up to the clip's own, such as 24, 18 or `Fraction(25000, 1001)`. In an NTSC
            clip a whole number is slowed with the clip, so 24 gives 23.976. `"auto"` finds the rate and prints it. By
            default, 29.97 and 59.94 fps become 23.976, and other rates stay as they are.
        vfr: Return a variable frame rate, in which film and video each keep their own rate and all their pictures. The
            whole clip is analysed before the first frame is shown.
        video_rate: With `vfr`, how true video is shown. `"frame"` gives a frame for each source frame. `"field"` gives
            one for each field, which keeps the motion smooth.
        cache: With `vfr`, a file in which to keep the analysis, so that the script opens at once the next time.
        cycle: Another way to give the rate: `cycleR` frames are dropped in every `cycle`, which is from 1 to 300. Use 6
            for 25 fps film in 29.97 fps video, or 1 to drop nothing.
        cycleR: The number of frames to drop in each cycle, from 0 to one less than `cycle`. By default it is 1.
        orphans: Rebuild a whole frame from a picture that exists in only one field. False repeats a neighbouring frame
            in its place.
        hardsubs: Ignore captions that were added after the telecine when matching, and mend them where they tear. False
            treats them as part of the picture.
        interpolator: What fills in the missing rows of a single field, in place of the built-in method. `"nnedi3"`
            needs the `nnedi3` extra. A function is called as `f(clip, field)` or `f(clip)`, and must return a clip of
            the same length and size. `field` is 1 to keep the top field and 0 to keep the bottom one, and the clip's
            `_FieldBased` puts that field first.
        deinterlacer: Your own source for the frames that have no match, instead of `interpolator`. It is a clip, or a
            function that makes one from `clip`, and only the frames that are needed are requested. It should have a
            frame for each field. If it has one for each frame, a second field gets the picture of its frame.
        ovr: A TFM override file, which forces the match or the combing of the source frames that it names.
        decimate_ovr: A TDecimate override file, which forces source frames to be dropped or kept.
        wobbly: A Wobbly project to follow instead of deciding. Its trims, matches, drops and frozen frames are applied,
            and its orphans, fades and combed frames are mended. Its presets are never run. It sets the rate, so it
            cannot go with `rate`, `vfr`, `cycle` or the override files.
        guide: A clip of the same size and length to make the decisions on, such as a denoised copy. The result's pixels
            still come from `clip`.
        exclude: Regions to ignore when deciding, such as a ticker: `(first_row, last_row)`, a `range` of rows, `(x, y,
            width, height)`, or a list of those. A few pixels around each are ignored too.
        micout: Which comb counts to put in `TFMMics`: 0 for none, 1 for p, c and n, or 2 for all five. They are counted
            as `tfm` does at its defaults, for the source frame that holds the later field.
        show: Write on each frame how it was made, and why.

    Returns:
        The progressive clip. Its `IVTCReason` and `IVTCConfidence` properties say how each frame was made.

    Example:
        >>> film = ft.ivtc(ft.source("title.vob"))
    """
    check = Check("ivtc")
    clip = check.video("clip", clip)
    order = check.field("order", order)
    boxes = parse_exclude(check, exclude, clip)
    orphans, hardsubs = check.flag("orphans", orphans), check.flag("hardsubs", hardsubs)
    if interpolator is not None and deinterlacer is not None:
        raise check.error("interpolator and deinterlacer both make the frames that have no match; pass one")
    guide = check.guide(guide, clip)
    by_field = check.choice("video_rate", video_rate, ("frame", "field")) == "field"
    vfr, micout, show = check.flag("vfr", vfr), check.integer("micout", micout, 0, 2), check.flag("show", show)
    substitute = None if deinterlacer is None else _substitute(check, clip, order, deinterlacer)
    project = None
    if project_file := check.path("wobbly", wobbly):
        files_given = {"cache": cache, "ovr": ovr, "decimate_ovr": decimate_ovr}
        _refuse_with_project(check, rate=rate, cycle=cycle, cycleR=cycleR, vfr=vfr, video_rate=by_field, **files_given)
        project = load_project(check, project_file, clip, order)
        clip, guide = trimmed(clip, project), guide and trimmed(guide, project)
        substitute = substitute and _before_trims(substitute, project)
    if rate is not None and cycle is not None:
        raise check.error("rate and cycle both say how many frames to keep; pass one")
    share = None if rate is None else share_for(check, rate, Sampler(guide or clip, order, boxes))
    already_film = cycle is None and clip.fps < FILM_RATE
    doubt_rate = cycle is None and round(clip.fps) == 60 and clip.height <= TALLEST_SD
    layout, cycle = _layout(check, clip, cycle, cycleR, analysed_share(project, clip) if project else share)
    if by_field and not vfr:
        raise check.error('video_rate="field" needs vfr=True; a constant rate has no room for more frames')
    if layout.drifting and decimate_ovr:
        raise check.error(f"decimate_ovr counts in cycles, and a rate of {float(clip.fps * layout.share):.3f} has none")
    matches = load_overrides(check, "ovr", ovr, clip.num_frames, unused=("mode", "mthresh", "MI"))
    remedy = "" if vfr else "the difference is moved to a cycle nearby"
    drops, layout = load_drops(check, "decimate_ovr", decimate_ovr, layout, cycle, remedy)
    job = IvtcJob(
        clip=clip,
        layout=layout,
        cycle=cycle,
        already_film=already_film,
        order=order,
        orphans=orphans,
        hardsubs=hardsubs,
        matches=matches,
        drops=drops,
        guide=guide,
        boxes=boxes,
    )
    files = [check.path("ovr", ovr), check.path("decimate_ovr", decimate_ovr)]
    cache_file = writable(check, "cache", cache, files)

    def renderer(source: vs.VideoNode) -> Renderer:
        return Renderer(
            Builder(source, boxes, interpolated(check, source, interpolator)), layout, substitute, doubt_rate
        )

    if project:
        source, film = clip, followed(project, job, renderer)
    elif vfr:
        if not clip.fps:
            raise check.error("vfr needs a clip with a frame rate; set one with std.AssumeFPS")
        source = retained(clip, NEAR_FRAMES)
        film = renderer(source).variable(*timed(cached_pictures(check, job, cache_file, files), job, by_field=by_field))
    elif cache_file:
        raise check.error("cache needs vfr=True; a constant rate analyses only the frames near those asked for")
    else:
        source, tables, _, ahead = job.analysis()
        film = prefetching(renderer(source).constant(tables), ahead)
        film = without_spare_slots(film, layout)
    if micout:
        judged = source if guide is None else guide
        film = with_mics(film, judged, CombTest(check, judged, boxes), MIC_SETS[micout])
    film = with_source_fields(film, project) if project else film
    return annotate(check, "show", film, describe) if show else film
