"""Matching fields under captions that were added after telecine, with the controls of ICHSD."""

import functools
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.overrides import MATCHES
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.drawing import writer
from vsfieldtools.host.graph import stepped, uncached
from vsfieldtools.host.prefetch import prefetching
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.host.tables import by_row
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence.solver import solve
from vsfieldtools.telecine.decide.evidence.costs import SURE_CUT
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.hardsub_pairs import FieldPair, choose
from vsfieldtools.telecine.measure.comb_count import UNMEASURED, CombTest
from vsfieldtools.telecine.measure.grid import PACKED, unpacked
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.nodes.block_tables import analyse
from vsfieldtools.telecine.render.builder import Builder
from vsfieldtools.telecine.render.fields import parity
from vsfieldtools.telecine.render.ivtc import TFM_CONSTANTS

type Ranges = Sequence[int | range | Sequence[int]] | range | None

WINDOW = 64  # `mthresh` counts combed pixels in a window this many pixels a side.
LONGEST_LIST = 121  # Match codes that `show` can list; each is a frame to make.
# What was done to a frame, and its mark in the list of matches.
MARKS = {"": "", "duplicate": "=", "clean pair": "+", "comb removal": "*", "deinterlaced": "!"}


def _manual_frames(check: Check, manual: Any, length: int) -> bytearray:
    listed = bytearray(length)
    whole = isinstance(manual, tuple) and len(manual) == 2 and all(isinstance(n, numbers.Integral) for n in manual)
    items = [] if manual is None or manual is False else manual if isinstance(manual, list | tuple) else [manual]
    for item in [manual] if whole else items:
        ends = (item.start, item.stop - 1) if isinstance(item, range) and item.step == 1 else item
        ends = (item, item) if isinstance(item, numbers.Integral) and not isinstance(item, bool) else ends
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise check.error(f"manual takes a list of frames and (first, last) ranges, not {item!r}")
        first = check.integer("manual: a range's first frame", ends[0], 0, length - 1)
        last = check.integer("manual: a range's last frame", ends[1], first, length - 1)
        listed[first : last + 1] = b"\1" * (last + 1 - first)
    return listed


def _labelled(
    clip: vs.VideoNode, match: int, order: int, change: str, fixed: bool, combed: bool = False, mic: int = UNMEASURED
) -> vs.VideoNode:
    return clip.std.SetFrameProps(
        HardsubFixed=int(fixed),
        HardsubChange=change,
        TFMMatch=match,
        TFMField=order,
        _Combed=int(combed),
        **TFM_CONSTANTS | {"TFMMics": [mic if other == match else UNMEASURED for other in range(5)]},
    )


def _annotated(clip: vs.VideoNode, write: Callable[..., vs.VideoNode], count: int) -> vs.VideoNode:
    offsets = range(-(count // 2), count - count // 2)
    legend = "  ".join(f"{mark} {change}" for change, mark in MARKS.items() if change)

    def annotate(n: int, f: list[Any]) -> vs.VideoNode:
        codes = []
        for offset, frame in zip(offsets, f[1:], strict=True):
            code = MATCHES[frame.props["TFMMatch"]] + MARKS[frame.props["HardsubChange"]]
            if 0 <= n + offset < clip.num_frames:
                codes.append(code if offset else f"[{code}]")
        change = f[0].props["HardsubChange"] or "matched"
        return write(clip, f"clean_hardsubs frame {n}: {change}\n{' '.join(codes)}\n{legend}")

    return clip.std.FrameEval(annotate, [clip, *stepped(clip, 1, offsets, clip.num_frames)])


def clean_hardsubs(
    clip: vs.VideoNode,
    cr: int = 1,
    ythresh: float = 20.0,
    mthresh: int = 2000,
    manual: Ranges = None,
    show: bool = False,
    ml: int = 21,
    ulp: bool = True,
    suby: int = 0,
    *,
    order: int = -1,
    exclude: Exclude = None,
) -> vs.VideoNode:
    """Match fields under captions that were added after the telecine, and mend the captions that this tears.

    The frame count is kept. Each duplicate is made an exact copy, so any decimator can find it.

    Args:
        clip: The telecined video, in Gray or YUV at 8 to 16 bits.
        cr: What to do with a frame that is torn or has no match. 0 deinterlaces it, 1 mends the combed pixels, and 2
            also mends fainter combing and a wider margin.
        ythresh: A field that differs from the one before by more levels than this starts a new scene, where the pattern
            may break more easily. From 0 to 255.
        mthresh: At such a scene change, a frame is deinterlaced if more than this many pixels comb in a window of 64 by
            64. From 0 to 4096.
        manual: Frames to deinterlace whatever they show, as a list of numbers and `(first, last)` ranges. List both
            frames of a duplicate, so that they stay equal.
        show: Write the surrounding matches on each frame, and what was changed.
        ml: How many matches `show` lists, from 1 to 121.
        ulp: Carry the pulldown pattern through still passages. False leaves their frames as they are.
        suby: The row at which `show` starts writing, from 0 to the last row.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            takes the order from `_FieldBased`, or else from the motion.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.

    Returns:
        The matched clip, with the `Hardsub` frame properties and TFM's.

    Example:
        >>> film = core.tivtc.TDecimate(ft.clean_hardsubs(video))
    """
    check = Check("clean_hardsubs")
    clip = check.video("clip", clip)
    cr, order = check.integer("cr", cr, 0, 2), check.field("order", order)
    ythresh, mthresh = check.number("ythresh", ythresh, 0, 255), check.integer("mthresh", mthresh, 0, WINDOW**2)
    ml, suby = check.integer("ml", ml, 1, LONGEST_LIST), check.integer("suby", suby, 0, clip.height - 1)
    ulp, listed = check.flag("ulp", ulp), _manual_frames(check, manual, clip.num_frames)
    write = writer(check, "show", clip, suby) if check.flag("show", show) else None
    boxes, layout = parse_exclude(check, exclude, clip), Layout.of(clip)
    comb_test = CombTest(check, clip, boxes, blockx=WINDOW, blocky=WINDOW, metric=1)

    def decide(block: int, measurements: Measurements) -> list[list[int]]:
        start, stop = layout.window(block)
        evidence, orders, _ = examine(measurements, np.full(stop - start, order))
        changes = evidence.spread > ythresh
        # In fast motion every new picture differs that much; only a change by itself loosens the pattern.
        alone = changes & (np.convolve(changes, np.ones(7))[3:-3] == 1)
        evidence = evidence._replace(cut=np.maximum(evidence.cut, SURE_CUT * alone))
        pairs = choose(evidence, solve(evidence, film_share(clip), 2 * start), orders, changes, infer=ulp)
        frames = [n - start for n in layout.own(block)]
        return [[*measurements.grid.packed(evidence.torn[2 * n + pairs[n].second]), *pairs[n]] for n in frames]

    source, tables, _, ahead = analyse(clip, None, boxes, layout, decide, PACKED + len(FieldPair._fields), matcher=True)
    builder = Builder(source, boxes)

    @functools.cache
    def plain(second: int, order: int, match: int, change: str) -> vs.VideoNode:
        """Most frames come from a few such clips, which saves making nodes for each."""
        frames = builder.weaves(second, order).std.CopyFrameProps(source)
        return uncached(_labelled(frames, match, order, change, fixed=change == "clean pair"))

    def render(n: int, row: list[int]) -> vs.VideoNode:
        pair, torn = FieldPair(*row[PACKED:]), unpacked(row)
        second, combs = 2 * n + pair.second, bool(torn or pair.unmatched)

        def finished(deinterlace: bool, mic: int = UNMEASURED) -> vs.VideoNode:
            if deinterlace:
                frame, change = builder.deinterlaced(second - 1, pair.order), "deinterlaced"
            else:
                frame, change = builder.mended(second, pair.order, () if pair.unmatched else torn, cr), "comb removal"
            frame, fixed = frame.std.CopyFrameProps(source[n]), bool(torn or pair.avoided)
            return _labelled(frame, pair.match, pair.order, change, fixed, deinterlace or bool(pair.unmatched), mic)

        if not (listed[n] or combs):
            change = "clean pair" if pair.avoided else "duplicate" if pair.copy else ""
            return plain(pair.second, pair.order, pair.match, change)
        if listed[n] or not (cr and pair.scene_change):
            return finished(bool(listed[n]) or not cr)

        def by_count(n: int, f: list[vs.VideoFrame]) -> vs.VideoNode:
            mic = comb_test(*f[:: 1 if parity(second, pair.order) else -1]).mic
            return finished(mic > mthresh, mic)

        return source[n].std.FrameEval(by_count, [source[second - 1 >> 1], source[second >> 1]])

    result = prefetching(by_row(source, tables, render), ahead)
    return result if write is None else _annotated(result, write, ml)
