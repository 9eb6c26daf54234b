"""A field matcher with the interface of tritical's TFM."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats import matches
from vsfieldtools.formats.overrides import MatchOverrides
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.regions import Exclude, counted, parse_exclude
from vsfieldtools.host.results import ResultFile, writable
from vsfieldtools.host.tables import table_row
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.overrides import settings
from vsfieldtools.telecine.decide.tfm import match_scores
from vsfieldtools.telecine.decide.tfm.modes import MatchScores, Rules
from vsfieldtools.telecine.measure.comb_count import CombTest
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.nodes.block_tables import analyse
from vsfieldtools.telecine.nodes.override_files import clip_crc, load_matches, load_overrides
from vsfieldtools.telecine.render.tfm import d2v_flags
from vsfieldtools.telecine.render.tfm.frames import HINTS, Renderer, displayed
from vsfieldtools.telecine.render.tfm.match import Matcher


def _band(check: Check, clip: vs.VideoNode, y0: int, y1: int) -> list[Box]:
    y0 = check.integer("y0", y0, 0, clip.height)
    y1 = check.integer("y1", y1, y0, clip.height)
    return [Box(0, y0, clip.width, min(y1 + 1, clip.height) - y0)] if y0 != y1 else []


def _all_forced(*files: MatchOverrides) -> bool:
    return bool(np.any([np.frombuffer(file.matches, np.uint8) for file in files], axis=0).all())


def _result_files(
    check: Check,
    clip: vs.VideoNode,
    *,
    output: FileName,
    outputC: FileName,
    cNum: int,
    input: FileName,
    read: list[Path | None],
) -> list[ResultFile[matches.Record]]:
    """The match file, which may replace `input`, and the list of c matches. Neither may replace a file in `read`."""
    files: list[ResultFile[matches.Record]] = []
    if match_path := writable(check, "output", output, read):
        match_lines = functools.partial(matches.match_lines, crc=clip_crc(clip))
        files.append(ResultFile(match_path, clip.num_frames, match_lines))
    run_lines = functools.partial(matches.c_run_lines, longer_than=check.integer("cNum", cNum, 0))
    if run_path := writable(check, "outputC", outputC, [*read, match_path, check.path("input", input)]):
        files.append(ResultFile(run_path, clip.num_frames, run_lines))
    return files


@dataclass(kw_only=True)
class _Scoring:
    """The settings that each frame's match scores depend on, and two ways to render the clip with them."""

    clip: vs.VideoNode
    guide: vs.VideoNode | None
    overrides: MatchOverrides
    order: int
    field: int
    ignored: list[Box]
    chroma: bool
    slow: int
    cadence: bool

    def _of_block(self, block: int, measurements: Measurements) -> list[list[int]]:
        layout = Layout.of(self.clip)
        (start, stop), own = layout.window(block), layout.own(block)
        evidence, orders, _ = examine(measurements, settings(self.overrides, "order", start, stop, self.order))
        fields = settings(self.overrides, "field", start, stop, self.field)
        return match_scores.score_matches(
            measurements,
            evidence,
            orders=orders,
            fields=np.where(fields < 0, orders, fields),
            first_frame=start,
            wanted=range(own.start - start, own.stop - start),
            kept=film_share(self.clip) if self.cadence else None,
            slow=self.slow,
        )

    def measured(self, renderer: Renderer, clip2: vs.VideoNode | None) -> vs.VideoNode:
        layout, guide = Layout.of(self.clip), self.guide
        if guide is not None:
            guide = held(guide, layout.held_by_matcher, has_small_cache(self.clip))
        source, tables, _, ahead = analyse(
            self.clip,
            guide,
            self.ignored,
            layout,
            self._of_block,
            match_scores.COLUMNS,
            chroma=self.chroma,
            matcher=True,
        )
        return renderer.matched(
            source, guide, tables, lambda table, n: match_scores.unpack(table_row(table, n)), clip2, ahead
        )

    def unmeasured(self, renderer: Renderer, clip2: vs.VideoNode | None) -> vs.VideoNode:
        """For a clip whose every match is forced, and whose order is known."""

        def scores(_: vs.VideoFrame, n: int) -> MatchScores:
            order = self.overrides.setting("order", n, self.order)
            field = self.overrides.setting("field", n, self.field)
            order = self.order if order < 0 else order
            return MatchScores(order, order if field < 0 else field, settled=-1, rival=-1, rhythm=order, costs=())

        return renderer.matched(self.clip, self.guide, self.clip, scores, clip2)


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
    """Match fields and keep the frame count, as TFM does. A decimator can then drop the duplicates.

    The arguments have TFM's names, positions and defaults. A match keeps one field of a frame and takes the other from
    the previous (p), the current (c) or the next (n) frame. Matches b and u keep the opposite field, and take its
    partner from the previous or the next frame.

    Args:
        clip: The telecined video, in Gray or YUV at 8 to 16 bits.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            takes the order from `d2v`, or else from each frame's `_FieldBased`, or else from the motion.
        field: The field to match from: 1 or `vs.FIELD_TOP`, 0 or `vs.FIELD_BOTTOM`, or -1 for the one that comes first.
        mode: Which matches are tried, from 0 to 7. Mode 0 tries p and c. If those comb, mode 1 then tries n; mode 2
            tries u; mode 3 tries n, and then u and b; and mode 6 tries u, n and b in turn. Mode 4 tries p, c and n, and
            mode 5 then tries u and b. Mode 7 is like mode 0, but keeps the field that suits the rhythm.
        PP: What to do with a frame that still combs, from 0 to 7. 0 does not look for combing, and 1 only marks it. 2
            blends the fields, 3 interpolates cubically, and 4 interpolates along edges. 5 to 7 are like 2 to 4, but
            change only the parts that move.
        ovr: An override file, which forces matches, combing and settings.
        input: A match file to follow, from this filter or from TFM.
        output: A match file to write.
        outputC: A file in which to list the runs of more than `cNum` c matches.
        debug: Print each decision on standard error.
        display: Write each decision on its frame.
        slow: From 0 to 2. Higher values give small combed patches more weight when matches are compared. The speed
            stays the same.
        mChroma: Compare matches on chroma as well as on luma.
        cNum: The longest run of c matches that `outputC` leaves out, 0 or more.
        cthresh: How many levels a pixel must stand out from the rows around it to count as combed, from -1 to 255. 8 to
            12 is usual.
        MI: A frame is combed if some window holds more combed pixels than this. It is 0 or more, and only values below
            `blockx` times `blocky` can be exceeded.
        chroma: Look for combing in chroma as well as in luma.
        blockx: The window's width, which is a power of two from 4 to 2048.
        blocky: The window's height, which is a power of two from 4 to 2048.
        y0: The first row of a band that matching ignores, such as a band of subtitles, from 0 to the height.
        y1: The last row of that band, from `y0` to the height. If the two are equal, there is no band.
        mthresh: For `PP` 5 to 7, a pixel counts as moving if it changes by more levels than this, from -1 to 255.
        clip2: A deinterlaced copy of `clip` to take the pixels of combed frames from.
        d2v: The DGIndex project that the clip was opened from.
        ovrDefault: How to treat frames that `ovr` does not mark as combed or clean. 0 tests them, 1 takes them for
            clean, and 2 takes them for combed.
        flags: How the repeat flags in `d2v` are used, from 0 to 5. 0 marks duplicates. 1 also takes the matches from
            them in film sections, and 2 does so everywhere. 3 takes only the field order. 4 is like 1, but checks the
            matches for combing, and 5 checks them at scene changes.
        scthresh: The mean change between frames that counts as a scene change, from 0 to 100 percent.
        micout: Which comb counts are always put in `TFMMics`. 0 adds none, 1 adds those of p, c and n, and 2 adds all
            five.
        micmatching: Whether comb counts may change a match, from 0 to 4. With 0 they never do. 1 changes to a clearly
            cleaner match among all five, 2 changes to a clean match that the mode tried, and 3 does both. 4 chooses
            only between the mode's first matches.
        trimIn: The frames of `d2v` that were trimmed from the clip, as `"first,last"` or as a file of such lines.
        hint: Set TFM's frame properties.
        metric: The comb test for each pixel. 0 weighs five rows, and 1 multiplies the differences from the rows above
            and below.
        batch: Accept an `input` file that was made from another clip.
        ubsco: Try u and b matches only at scene changes.
        mmsco: Apply `micmatching` 1 to 3 only at scene changes.
        opt: From 0 to 4. It has no effect, because the code is compiled for the processor that runs it.
        cadence: Let the pulldown pattern settle the matches. False judges each frame by itself.
        guide: A clip of the same size and length to make the decisions on, such as a denoised copy.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.

    Returns:
        The matched clip, with TFM's frame properties.

    Example:
        >>> film = ft.decimate(ft.tfm(video, ovr="episode1.ovr"))
    """
    check = Check("tfm")
    clip = check.video("clip", clip)
    guide, length = check.guide(guide, clip), clip.num_frames
    if clip2 is not None:
        clip2 = check.alike("clip2", clip2, clip, "length", "size", "format")
    check.integer("opt", opt, 0, 4)
    order, field = check.field("order", order), check.field("field", field)
    boxes = parse_exclude(check, exclude, clip)

    # What the user's files force.
    loaded = load_overrides(check, "ovr", ovr, length)
    overrides = loaded or MatchOverrides.none(length)
    combed_by_default = (None, False, True)[check.integer("ovrDefault", ovrDefault, 0, 2)]
    earlier = load_matches(check, input, clip, batch=check.flag("batch", batch))
    project = d2v_flags.load(check, d2v, trimIn, check.integer("flags", flags, 0, 5), order, length)

    # Step one and two: what the cadence and our metric say of each frame's matches.
    scoring = _Scoring(
        clip=clip,
        guide=guide,
        overrides=overrides,
        order=project.order if project else order,
        field=field,
        ignored=boxes + _band(check, clip, y0, y1),
        chroma=check.flag("mChroma", mChroma),
        slow=check.integer("slow", slow, 0, 2),
        cadence=check.flag("cadence", cadence),
    )

    # TFM's own rules, which choose among those matches and judge combing.
    judged = clip if guide is None else guide
    test = CombTest(
        check, judged, boxes, cthresh=cthresh, MI=MI, chroma=chroma, blockx=blockx, blocky=blocky, metric=metric
    )
    matcher = Matcher(
        test=test,
        rules=Rules(
            mode=check.integer("mode", mode, 0, 7),
            limit=test.limit,
            micmatching=check.integer("micmatching", micmatching, 0, 4),
            ubsco=check.flag("ubsco", ubsco),
            mmsco=check.flag("mmsco", mmsco),
        ),
        field=field,
        pp=check.integer("PP", PP, 0, 7),
        micout=check.integer("micout", micout, 0, 2),
        scthresh=check.number("scthresh", scthresh, 0, 100),
        counted=counted(boxes, clip, 0),
        overrides=overrides,
        combed_by_default=combed_by_default if loaded else None,
        earlier=earlier,
        flags=project,
    )

    # Step three: the frames, and the files that tell of them.
    read = [check.path("ovr", ovr), check.path("d2v", d2v), check.path("trimIn", trimIn)]
    renderer = Renderer(
        matcher=matcher,
        mthresh=check.integer("mthresh", mthresh, -1, 255),
        files=_result_files(check, clip, output=output, outputC=outputC, cNum=cNum, input=input, read=read),
        debug=check.flag("debug", debug),
        display=check.flag("display", display),
    )
    forced = scoring.order >= 0 and _all_forced(overrides, earlier.decisions if earlier else overrides)
    result = scoring.unmeasured(renderer, clip2) if forced else scoring.measured(renderer, clip2)
    if display:
        result = displayed(check, result)
    return result if check.flag("hint", hint) else result.std.RemoveFrameProps(HINTS)
