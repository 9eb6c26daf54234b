"""Dropping the duplicates that a field matcher leaves."""

import functools
from fractions import Fraction

import vapoursynth as vs

from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.drawing import writer
from vsfieldtools.host.graph import KEPT_CLIPS, stepped, timing, uncached
from vsfieldtools.host.prefetch import prefetching
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.host.tables import by_row, noted
from vsfieldtools.telecine.decide import decimation
from vsfieldtools.telecine.decide.blocks import LONGEST_CYCLE, Layout
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.nodes.block_tables import analyse
from vsfieldtools.telecine.nodes.override_files import load_drops


def decimate(
    clip: vs.VideoNode,
    cycle: int = 5,
    cycleR: int = 1,
    *,
    ovr: FileName = "",
    clip2: vs.VideoNode | None = None,
    exclude: Exclude = None,
    show: bool = False,
) -> vs.VideoNode:
    """Drop the duplicates that a field matcher leaves: exactly `cycleR` frames in every `cycle`.

    Where the duplicates are hard to tell, it keeps dropping at the same place in the cycle.

    Args:
        clip: The output of any field matcher, in Gray or YUV at 8 to 16 bits.
        cycle: The number of frames in a cycle, from 2 to 300. 5 turns 29.97 fps into 23.976.
        cycleR: The number of frames to drop in each cycle, from 1 to one less than `cycle`.
        ovr: An override file in TDecimate's format.
        clip2: A clip of the same length, in any format. Its frames are returned in place of those of `clip`.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.
        show: Write the decision on each frame.

    Returns:
        The shorter clip. `DecimateSourceFrame` gives each frame's number in `clip`.

    Example:
        >>> film = ft.decimate(core.vivtc.VFM(video, 1))
    """
    check = Check("decimate")
    clip = check.video("clip", clip)
    cycle = check.integer("cycle", cycle, 2, LONGEST_CYCLE)
    kept = Fraction(cycle - check.integer("cycleR", cycleR, 1, cycle - 1), cycle)
    if clip2 is not None:
        clip2 = check.alike("clip2", clip2, clip, "length")
    remedy = "as in TDecimate, the first of too many drops count, and missing ones go to the likeliest duplicates"
    file, layout = load_drops(check, "ovr", ovr, Layout.of(clip, kept, cycle), cycle, remedy)

    def decide(block: int, measurements: Measurements) -> list[decimation.Drop]:
        return decimation.choose(layout, block, cycle, measurements, file)

    source, tables, _, ahead = analyse(
        clip, None, parse_exclude(check, exclude, clip), layout, decide, len(decimation.Drop._fields)
    )
    source = source if clip2 is None else clip2
    write = writer(check, "show", source) if check.flag("show", show) else None
    template, durations = timing(source, layout.length, clip.fps * kept)
    timed = uncached(source.std.SetFrameProps(_FieldBased=0, **durations))
    block, slots = layout.block, layout.slots

    @functools.lru_cache(KEPT_CLIPS)
    def in_step(offset: int) -> vs.VideoNode:
        return stepped(timed, 1 / kept, [offset], layout.length)[0]

    def source_frame(n: int, numbers: list[int]) -> int:
        return n // slots * block + decimation.Drop(*numbers).frame

    def pick(n: int, numbers: list[int]) -> vs.VideoNode:
        number = source_frame(n, numbers)
        frames = in_step(number - n * block // slots)
        if write is None:
            return frames
        row = decimation.Drop(*numbers)
        text = f"decimate frame {n}: source frame {number}, difference {row.difference / 100:.2f}"
        if row.reason:
            text += f"\nframe {number - 1} dropped: {decimation.REASONS[row.reason]}"
        return write(frames, text)

    film = noted(by_row(template, tables, pick), tables, ["DecimateSourceFrame"], lambda n, row: [source_frame(n, row)])
    return prefetching(film, ahead)
