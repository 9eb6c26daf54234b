"""A field matcher with the interface of tritical's TFM."""

import functools

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats import matches
from vsfieldtools.formats.overrides import MatchOverrides
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.holding import held, is_cramped
from vsfieldtools.host.regions import Box, Exclude, counted, parse_exclude
from vsfieldtools.host.results import ResultFile, writable
from vsfieldtools.host.tables import table_row
from vsfieldtools.telecine import advice, repeat_flags
from vsfieldtools.telecine.analysis import analyse
from vsfieldtools.telecine.combing import CombTest
from vsfieldtools.telecine.examine import examine
from vsfieldtools.telecine.forced import clip_crc, load_matches, load_overrides, settings
from vsfieldtools.telecine.layout import Layout, film_share
from vsfieldtools.telecine.matcher import Matcher
from vsfieldtools.telecine.matching import Advice, Rules
from vsfieldtools.telecine.measure.batches import Measurements
from vsfieldtools.telecine.tfm_render import HINTS, Renderer, displayed


def _band(check: Check, clip: vs.VideoNode, y0: int, y1: int) -> list[Box]:
    y0 = check.integer("y0", y0, 0, clip.height)
    y1 = check.integer("y1", y1, y0, clip.height)
    return [Box(0, y0, clip.width, min(y1 + 1, clip.height) - y0)] if y0 != y1 else []


def _all_forced(*files: MatchOverrides) -> bool:
    return bool(np.any([np.frombuffer(file.matches, np.uint8) for file in files], axis=0).all())


def tfm(
    clip: vs.VideoNode,
    order: int = -1,
    field: int = -1,
    mode: int = 1,
    PP: int = 6,
    ovr: FileName = "",
    input: FileName = "",
    output: FileName = "",
    outputC: FileName = "",
    debug: bool = False,
    display: bool = False,
    slow: int = 1,
    mChroma: bool = True,
    cNum: int = 15,
    cthresh: int = 9,
    MI: int = 80,
    chroma: bool = False,
    blockx: int = 16,
    blocky: int = 16,
    y0: int = 0,
    y1: int = 0,
    mthresh: int = 5,
    clip2: vs.VideoNode | None = None,
    d2v: FileName = "",
    ovrDefault: int = 0,
    flags: int = 4,
    scthresh: float = 12.0,
    micout: int = 0,
    micmatching: int = 1,
    trimIn: FileName = "",
    hint: bool = True,
    metric: int = 0,
    batch: bool = False,
    ubsco: bool = True,
    mmsco: bool = True,
    opt: int = 4,
    *,
    cadence: bool = True,
    guide: vs.VideoNode | None = None,
    exclude: Exclude = None,
) -> vs.VideoNode:
    """Match fields and keep the frame count, as TFM does. A decimator then drops the duplicates.

    >>> film = ft.decimate(ft.tfm(video, ovr="episode1.ovr"))

    :param clip: Gray or YUV, 8 to 16 bits.
    :param order: 1 top field first, 0 bottom, -1 from the d2v, else `_FieldBased`, else the content.
    :param field: The field to match from: 1 top, 0 bottom, -1 the first in time.
    :param mode: 0 to 7: which matches are allowed, and when.
    :param PP: 0 do not look for combing, 1 only mark it, 2 blend, 3 cubic, 4 edge-directed,
        5 to 7 the same where the picture moves.
    :param ovr: An override file.
    :param input: A match file to follow.
    :param output: A match file to write.
    :param outputC: A file to list runs of more than `cNum` c matches in.
    :param debug: Print each decision on standard error.
    :param display: Print each decision on its frame.
    :param slow: 0 to 2: how much the match metric favours small combed patches over the whole frame.
    :param mChroma: Match on chroma too.
    :param cthresh: -1 to 255: how far a pixel must stand out to be combed. 8 to 12 is usual.
    :param MI: A frame is combed if a window of `blockx` by `blocky` has more combed pixels than this.
    :param chroma: Look for combing in chroma too.
    :param y0: With `y1`, the first and last rows of a band that matching ignores. Equal values mean none.
    :param mthresh: -1 to 255: the change above which a pixel moves, for PP 5 to 7.
    :param clip2: The clip that deinterlaced pixels come from.
    :param d2v: The DGIndex project that the clip was opened from.
    :param ovrDefault: With `ovr`, frames that it does not mark are: 0 judged, 1 clean, 2 combed.
    :param flags: 0 to 5: how far the d2v's repeat flags are used.
    :param scthresh: 0 to 100: the mean change, in percent, that makes a scene change.
    :param micout: Always count: 0 nothing more, 1 p, c and n, 2 all five matches.
    :param micmatching: 0 to 4: how comb counts may change a match.
    :param trimIn: The frames of the d2v that the clip lacks: "first,last", or a file of such lines.
    :param hint: Set TFM's frame properties.
    :param metric: 0 or 1: which per-pixel comb test.
    :param batch: Accept an `input` file that was made from another clip.
    :param ubsco: Try u and b matches only at scene changes.
    :param mmsco: Use `micmatching` 1 to 3 only at scene changes.
    :param opt: 0 to 4. It has no meaning here: the code is compiled for the processor that runs it.
    :param cadence: Let the pulldown pattern settle matches. False judges each frame alone.
    :param guide: A clip of the same size and length to decide on.
    :param exclude: Regions that neither matching nor the comb count sees, as in `ivtc`.
    """
    check = Check("tfm")
    clip = check.video("clip", clip)
    length = clip.num_frames
    order, field = check.integer("order", order, -1, 1), check.integer("field", field, -1, 1)
    slow, cadence = check.integer("slow", slow, 0, 2), check.flag("cadence", cadence)
    mChroma, cNum = check.flag("mChroma", mChroma), check.integer("cNum", cNum, 0)
    check.integer("opt", opt, 0, 4)
    guide = check.guide(guide, clip)
    if clip2 is not None:
        clip2 = check.alike("clip2", clip2, clip, "length", "size", "format")
    boxes = parse_exclude(check, exclude, clip)
    ignored = boxes + _band(check, clip, y0, y1)
    judged = clip if guide is None else guide
    test = CombTest(
        check, judged, boxes, cthresh=cthresh, MI=MI, chroma=chroma, blockx=blockx, blocky=blocky, metric=metric
    )
    rules = Rules(
        check.integer("mode", mode, 0, 7),
        test.limit,
        check.integer("micmatching", micmatching, 0, 4),
        check.flag("ubsco", ubsco),
        check.flag("mmsco", mmsco),
    )

    loaded = load_overrides(check, "ovr", ovr, length)
    overrides = loaded or MatchOverrides.none(length)
    combed_by_default = (None, False, True)[check.integer("ovrDefault", ovrDefault, 0, 2)]
    earlier = load_matches(check, input, clip, batch=check.flag("batch", batch))
    project = repeat_flags.load(check, d2v, trimIn, check.integer("flags", flags, 0, 5), order, length)
    order = project.order if project else order
    matcher = Matcher(
        test,
        rules,
        field,
        check.integer("PP", PP, 0, 7),
        check.integer("micout", micout, 0, 2),
        check.number("scthresh", scthresh, 0, 100),
        counted(boxes, clip, 0),
        overrides,
        combed_by_default if loaded else None,
        earlier,
        project,
    )

    read = [check.path("ovr", ovr), check.path("d2v", d2v), check.path("trimIn", trimIn)]
    files: list[ResultFile[matches.Record]] = []
    if match_path := writable(check, "output", output, read):
        files.append(ResultFile(match_path, length, functools.partial(matches.match_lines, crc=clip_crc(clip))))
    if run_path := writable(check, "outputC", outputC, [*read, match_path, check.path("input", input)]):
        files.append(ResultFile(run_path, length, functools.partial(matches.c_run_lines, longer_than=cNum)))
    mthresh = check.integer("mthresh", mthresh, -1, 255)
    renderer = Renderer(matcher, mthresh, files, check.flag("debug", debug), check.flag("display", display))

    layout = Layout.of(clip)
    kept = film_share(clip) if cadence else None

    def advise(block: int, measurements: Measurements) -> list[list[int]]:
        start, stop = layout.window(block)
        evidence, orders, _ = examine(measurements, settings(overrides, "order", start, stop, order))
        fields = settings(overrides, "field", start, stop, field)
        own = layout.own(block)
        wanted = range(own.start - start, own.stop - start)
        fields = np.where(fields < 0, orders, fields)
        return advice.advise(measurements, evidence, orders, fields, start, wanted, kept, slow)

    def unmeasured(_: vs.VideoFrame, n: int) -> Advice:
        now = overrides.setting("order", n, order)
        now = order if now < 0 else now
        kept_field = overrides.setting("field", n, field)
        return Advice(now, now if kept_field < 0 else kept_field, -1, -1, now, ())

    if order >= 0 and _all_forced(overrides, earlier.decisions if earlier else overrides):
        result = renderer.matched(clip, guide, clip, unmeasured, clip2)
    else:
        guide = None if guide is None else held(guide, layout.held, is_cramped(clip))
        source, tables, _, ahead = analyse(clip, guide, ignored, layout, advise, advice.COLUMNS, chroma=mChroma)
        result = renderer.matched(
            source, guide, tables, lambda table, n: advice.unpack(table_row(table, n)), clip2, ahead
        )
    if display:
        result = displayed(check, result)
    return result if check.flag("hint", hint) else result.std.RemoveFrameProps(HINTS)
