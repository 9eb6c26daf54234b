"""Making frames as tables say. A table is a frame of numbers, with a row for each frame of one block."""

from collections.abc import Callable, Sequence

import vapoursynth as vs

from vsfieldtools.host.batches import in_batches
from vsfieldtools.host.graph import carrier, stepped, uncached
from vsfieldtools.host.planes import view

type Row = list[int]
type Value = int | float | list[int]

REMEMBERED = 3  # Tables that Python keeps, which spares most callbacks a frame to ask for and read.
LARGEST_BATCH = 16


def table_row(table: vs.VideoFrame, n: int) -> Row:
    """Output frame n's row."""
    return list(map(int, view(table)[n % table.height].tolist()))


def by_row(template: vs.VideoNode, tables: vs.VideoNode, choose: Callable[[int, Row], vs.VideoNode]) -> vs.VideoNode:
    """A clip like the template, whose frame n is that of `choose(n, row)`. Frame n of `tables` has the row."""
    known: dict[int, list[Row]] = {}
    height = tables.height

    def read(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        rows = known[n // height] = known.get(n // height) or view(f).astype(int).tolist()
        for old in list(known)[:-REMEMBERED]:
            known.pop(old, None)
        return choose(n, rows[n % height])

    def recall(n: int) -> vs.VideoNode:
        rows = known.get(n // height)
        return unread if rows is None else choose(n, rows[n % height])

    unread = uncached(template.std.FrameEval(read, tables))
    return template.std.FrameEval(recall)


def noted(
    clip: vs.VideoNode, tables: vs.VideoNode, names: list[str], values: Callable[[int, Row], Sequence[Value]]
) -> vs.VideoNode:
    """The clip with properties that differ from frame to frame. `values(n, row)` has one for each name."""
    height = tables.height
    size = max(count for count in range(1, LARGEST_BATCH + 1) if height % count == 0)

    def make(batch: int, frames: list[vs.VideoFrame]) -> list[vs.VideoFrame]:
        (table, blank), first = frames, batch * size
        rows = view(table)[first % height :][: min(size, clip.num_frames - first)].astype(int).tolist()
        notes = [blank.copy() for _ in rows]
        for n, (note, row) in enumerate(zip(notes, rows, strict=True), first):
            props = note.props
            for name, value in zip(names, values(n, row), strict=True):
                props[name] = value
        return notes

    blank = carrier(clip.num_frames)
    inputs = [*stepped(tables, size, [0], -(-clip.num_frames // size)), blank]
    return uncached(clip).std.CopyFrameProps(in_batches(blank, size, inputs, make)[0], props=names)
