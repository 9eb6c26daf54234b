"""Inverse telecine in one call."""

from collections.abc import Callable
from fractions import Fraction

import vapoursynth as vs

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
    guide: vs.VideoNode | None = None,
    exclude: Exclude = None,
    micout: int = 0,
    show: bool = False,
) -> vs.VideoNode:
    """Turn telecined video back into film.

    The fields are cut into runs that each show one picture, by finding the cheapest cadence over the
    sequence. A picture whose two fields exist is woven from them; only the rest are deinterlaced.

    >>> film = ft.ivtc(ft.source("title.vob"))

    :param clip: Gray or YUV, 8 to 16 bits.
    :param order: 1 or `vs.FIELD_TOP` for top field first, 0 or `vs.FIELD_BOTTOM` for bottom.
        -1 follows each frame's `_FieldBased`, and the content where that names no order or is plainly wrong.
    :param rate: The film's frames a second, such as 24, 18 or `Fraction(25000, 1001)`. A whole number in an NTSC clip
        is slowed with it, so 24 gives 23.976. "auto" finds it from stretches spread over the clip, and says so.
    :param vfr: Keep film at its rate and video at its own, with every picture. The whole clip is analysed first.
    :param video_rate: With `vfr`: "field" gives true video a frame for each field, so that it keeps its motion.
    :param cache: With `vfr`: a file that keeps that analysis for the next time.
    :param cycle: Drop `cycleR` frames in this many, from 1 (drop none) to 300. By default
        29.97 and 59.94 fps become 23.976, and other rates stay as they are.
    :param cycleR: Frames to drop in each cycle, from 0 to `cycle` - 1; 1 by default.
    :param orphans: Make a frame of each picture that exists in one field only. False repeats a neighbour.
    :param hardsubs: Follow the picture and not a caption that was laid over it, and mend what the caption tears.
    :param interpolator: For the rows of an orphan that no neighbour supplies: "nnedi3", or a function
        of a clip and the field to keep (1 for top). The default is the built-in one.
    :param deinterlacer: Where frames with no match come from: a clip with a frame for each field or
        each frame of `clip`, or a function that makes one from `clip`.
    :param ovr: A TFM override file, which forces matches and combing by source frame.
    :param decimate_ovr: A TDecimate override file, which drops and keeps source frames.
    :param guide: A clip of the same size and length to decide on, such as a denoised copy.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
    :param micout: Fill in `TFMMics` as `tfm` does: 0 not at all, 1 for p, c and n, 2 for all five matches.
    :param show: Print the decision and its reason on each frame.
    """
    check = Check("ivtc")
    clip = check.video("clip", clip)
    order = check.field("order", order)
    boxes = parse_exclude(check, exclude, clip)
    orphans, hardsubs = check.flag("orphans", orphans), check.flag("hardsubs", hardsubs)
    if interpolator is not None and deinterlacer is not None:
        raise check.error("interpolator and deinterlacer both make the frames that have no match; pass one")
    guide = check.guide(guide, clip)
    if rate is not None and cycle is not None:
        raise check.error("rate and cycle both say how many frames to keep; pass one")
    share = None if rate is None else share_for(check, rate, Sampler(guide or clip, order, boxes))
    already_film = cycle is None and clip.fps < FILM_RATE
    doubt_rate = cycle is None and round(clip.fps) == 60 and clip.height <= TALLEST_SD
    layout, cycle = _layout(check, clip, cycle, cycleR, share)
    by_field = check.choice("video_rate", video_rate, ("frame", "field")) == "field"
    if by_field and not vfr:
        raise check.error('video_rate="field" needs vfr=True; a constant rate has no room for more frames')
    if layout.drifting and decimate_ovr:
        raise check.error(f"decimate_ovr counts in cycles, and a rate of {float(clip.fps * layout.share):.3f} has none")
    vfr, micout = check.flag("vfr", vfr), check.integer("micout", micout, 0, 2)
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
    substitute = None if deinterlacer is None else _substitute(check, clip, order, deinterlacer)
    show, files = check.flag("show", show), [check.path("ovr", ovr), check.path("decimate_ovr", decimate_ovr)]
    cache_file = writable(check, "cache", cache, files)

    def renderer(source: vs.VideoNode) -> Renderer:
        return Renderer(
            Builder(source, boxes, interpolated(check, source, interpolator)), layout, substitute, doubt_rate
        )

    if vfr:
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
    return annotate(check, "show", film, describe) if show else film
