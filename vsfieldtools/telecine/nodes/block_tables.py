"""The node that decides: it gathers a block's measurements, solves its cadence and stores a table of picks."""

from collections import deque
from collections.abc import Callable, Container, Sequence
from fractions import Fraction
from typing import NamedTuple

import vapoursynth as vs

from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import carrier, compile_ahead, in_lanes, stepped
from vsfieldtools.host.memory import keep_freed, release_freed
from vsfieldtools.host.planes import view
from vsfieldtools.host.prefetch import Work
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.kernels.scratch import Pool
from vsfieldtools.telecine.decide.blocks import CONTEXT, Layout
from vsfieldtools.telecine.decide.cadence.solver import viterbi
from vsfieldtools.telecine.measure.batches import Probe, gather, grid_for, measure, room_for
from vsfieldtools.telecine.measure.features import describe_fields
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.overlay_signs import describe_places, find_restless

type Decide = Callable[[int, Measurements], Sequence[Sequence[int]]]

KEPT_TABLES = 4
RELEASE_EVERY = 4  # Blocks. Memory that is handed back has to be fetched again, which takes time.


class Analysis(NamedTuple):
    source: vs.VideoNode  # The source, cached from when it is measured until it is rendered.
    tables: vs.VideoNode  # Frame n holds the table of the block that output frame n is in.
    blocks: vs.VideoNode  # The same tables, one for each block.
    ahead: Work  # Measuring the next block.


def _measuring_ahead(layout: Layout, batches: vs.VideoNode, lately_decided: Container[int]) -> Work:
    """Deciding a block keeps one thread busy, so the others measure the next block's first few batches meanwhile."""
    batch = layout.batch
    spacing = min(batch, max(2, layout.slots // (layout.block // batch - layout.lookahead)))

    def next_batches(n: int) -> range:
        block, slot = divmod(n, layout.slots)
        if block not in lately_decided and block - 1 not in lately_decided:
            return range(0)  # A later filter asks for blocks at once. What is read now would be gone when it is needed.
        first = layout.window(block)[1]
        share = batch * (layout.lookahead + 1 + slot // spacing)
        return range(first // batch, -(-(first + min(share, layout.block)) // batch))

    def undecided(n: int) -> bool:
        return n // layout.slots not in lately_decided

    step = Fraction(layout.block, batch * layout.slots)
    return Work(batches, step, next_batches, range(0, layout.slots, spacing), undecided)


def _window_offsets(layout: Layout) -> range:
    """The batches that a block's window lies in, counted from the one that has its first frame."""
    unaligned = layout.block % layout.batch > 0
    return range(-CONTEXT // layout.batch, -(-(layout.block + CONTEXT) // layout.batch) + unaligned)


def analyse(
    clip: vs.VideoNode,
    guide: vs.VideoNode | None,
    boxes: Sequence[Box],
    layout: Layout,
    decide: Decide,
    columns: int,
    *,
    chroma: bool = True,
    probe: Probe | None = None,
    rows: int | None = None,
    matcher: bool = False,
) -> Analysis:
    """Call `decide(block, measurements of its window)` on demand. It returns a row for each output frame,
    or up to `rows` of them. A `matcher` may have a decimator after it."""
    compile_ahead(
        describe_fields, describe_places, find_restless, viterbi
    )  # About half of all that has to be compiled.
    keep_freed()
    small_cache, batch = has_small_cache(clip), layout.batch
    source = held(clip, layout.held_by_matcher if matcher else layout.held, small_cache)
    measured = source if guide is None else guide
    grid = grid_for(measured, chroma=chroma)
    batches = measure(measured, source, boxes, grid, batch, probe)
    offsets = _window_offsets(layout)
    batches = held(batches, (1 + matcher) * len(offsets) + 2 * layout.lookahead, small_cache)

    rooms = Pool(lambda: room_for(layout.block + 2 * CONTEXT, grid))
    lately_decided: deque[int] = deque(maxlen=4)

    def decide_block(block: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        first_batch = block * layout.block // batch + offsets[0]
        with rooms.acquired() as room:
            decided = decide(block, gather(frames[-len(offsets) :], first_batch, *layout.window(block), grid, room))
        if block % RELEASE_EVERY == RELEASE_EVERY - 1:
            release_freed()
        lately_decided.append(block)
        table = frames[0].copy()
        view(table)[: len(decided)] = decided or 0
        return table

    blank = carrier(layout.blocks, columns, rows or layout.slots)
    inputs = [blank, *stepped(batches, Fraction(layout.block, batch), offsets, layout.blocks)]
    tables = held(in_lanes(blank, inputs, decide_block), KEPT_TABLES, small_cache)
    by_frame = stepped(tables, Fraction(1, layout.slots), [0], layout.length)[0]

    return Analysis(source, by_frame, tables, _measuring_ahead(layout, batches, lately_decided))
