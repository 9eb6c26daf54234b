"""Putting back the pictures that a field matcher drops, with the controls of RecoverOrphanFields."""

import functools
from collections.abc import Mapping

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.conditional import parse_orphans
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.drawing import writer
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import KEPT_CLIPS, uncached
from vsfieldtools.host.prefetch import prefetching
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.host.results import ResultFile, writable
from vsfieldtools.host.tables import by_row
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence.patterns import is_video
from vsfieldtools.telecine.decide.cadence.solver import solve
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.orphans import Row, Status, search
from vsfieldtools.telecine.decide.tfm.modes import C
from vsfieldtools.telecine.measure.batches import Probe
from vsfieldtools.telecine.measure.kept_fields import distances
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.nodes.block_tables import analyse
from vsfieldtools.telecine.render.builder import Builder, Interpolator, interpolated
from vsfieldtools.telecine.render.fields import parity

_STATUS_NAMES = {status: status.name.lower().replace("_", " ") for status in Status} | {Status.NOTHING: ""}
LABEL_SCALE = 3


def _log(records: Mapping[int, str]) -> list[str]:
    head = "# Recovered frames, written by vsfieldtools: frame, field, its source frame, and X and threshold by field"
    return [head, *filter(None, records.values())]


def _metrics(row: Row) -> list[str]:
    return [
        f"{name} X {x / 10:.1f} threshold {threshold / 10:.1f}"
        for name, x, threshold in (("top", *row[7:9]), ("bottom", *row[9:11]))
    ]


def _labelled(clip: vs.VideoNode, row: Row, field: int) -> vs.VideoNode:
    return clip.std.SetFrameProps(
        OrphanField=field,
        OrphanX=[row.top_x / 10, row.bottom_x / 10],
        OrphanThreshold=[row.top_threshold / 10, row.bottom_threshold / 10],
        OrphanStatus=_STATUS_NAMES[Status(row.status)],
        _FieldBased=0,
    )


def recover_orphans(
    matched: vs.VideoNode,
    source: vs.VideoNode,
    sens: float = 30,
    show: bool = False,
    merge: bool = False,
    ovr: FileName = "",
    input: vs.VideoNode | None = None,
    output: FileName = "",
    *,
    label: bool = False,
    interpolator: Interpolator = None,
    order: int = -1,
    exclude: Exclude = None,
) -> vs.VideoNode:
    """Put back the pictures that exist in only one field, which a field matcher drops.

    Use it between any matcher and any decimator. Each recovered picture takes the place of a duplicate.

    Args:
        matched: What the field matcher made of `source`.
        source: The video before matching, in Gray or YUV at 8 to 16 bits.
        sens: From -100 to 100, of which 20 to 40 is useful. Lower values find more. A field is an orphan if its X is
            below its threshold. X is `sens`, less 10 if the cadence gives the field no partner, and the threshold rises
            from 15 to 35 the worse the field weaves. A negative `sens` finds every field whose threshold is above
            `-sens`.
        show: Write both fields' X and threshold on each frame, with the reason if a field was rejected. A star means
            that a `sens` lower by 5 would find one.
        merge: Mix each recovered frame with the frame that it replaces. A true orphan then shows a ghost, which helps
            to check it.
        ovr: An override file with `+`, `-`, `b`, `t` and `s` instructions.
        input: A clip to inspect in place of `matched`, such as a copy without the matcher's overlay.
        output: A file in which to log the recovered frames.
        label: Write "Recovered frame" on those frames in large letters.
        interpolator: What makes the missing rows that no neighbouring picture can supply, as in `ivtc`: `"nnedi3"`, a
            function, or None for the built-in interpolator.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            takes the order from the source's `_FieldBased`, or else from the motion.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.

    Returns:
        A clip as long as `matched`, with the `Orphan` frame properties.

    Example:
        >>> film = ft.decimate(ft.recover_orphans(core.tivtc.TFM(video), video))
    """
    check = Check("recover_orphans")
    source = check.video("source", source)
    matched = check.alike("matched", matched, source, "length", "size", "format")
    inspected = matched if input is None else check.alike("input", input, source, "length", "size", "format")
    sens, order = check.number("sens", sens, -100, 100), check.field("order", order)
    show, merge, label = check.flag("show", show), check.flag("merge", merge), check.flag("label", label)
    write = writer(check, "show" if show else "label", source) if show or label else None
    length, layout, kept = source.num_frames, Layout.of(source), film_share(source)
    instructions = check.parsed("ovr", ovr, lambda text: parse_orphans(text, length)) or [""] * length
    path = writable(check, "output", output, [check.path("ovr", ovr)])
    log = ResultFile(path, length, _log) if path else None

    def decide(block: int, measurements: Measurements) -> list[Row]:
        start, stop = layout.window(block)
        evidence, orders, _ = examine(measurements, np.full(stop - start, order))
        cadence = solve(evidence, kept, 2 * start)
        video = is_video(kept)[cadence.tracks]
        rows = search(
            evidence,
            cadence,
            video=video,
            orders=orders,
            distances=measurements.probed,
            instructions=instructions[start:stop],
            sens=sens,
            first_frame=start,
        )
        return rows[layout.own(block).start - start : layout.own(block).stop - start]

    inspected = held(inspected, layout.held_by_matcher, has_small_cache(source))
    matched = inspected if input is None else matched
    boxes = parse_exclude(check, exclude, source)
    fields, tables, _, ahead = analyse(
        source, None, boxes, layout, decide, len(Row._fields), probe=Probe(inspected, distances), matcher=True
    )
    builder = Builder(fields, boxes, interpolated(check, fields, interpolator))

    @functools.lru_cache(KEPT_CLIPS)
    def untouched(row: Row) -> vs.VideoNode:
        """Most frames come from a few such clips, which saves making nodes for each."""
        return uncached(_labelled(matched, row, -1))

    def choose(n: int, numbers: list[int]) -> vs.VideoNode:
        row = Row(*numbers)
        if not (row.frame or row.rebuild or show or log):
            return untouched(row)
        frame, field, entry = matched[n + row.frame], -1, ""
        if row.rebuild:
            number = 2 * n + row.field
            field = 1 - parity(number, row.order)
            rebuilt = builder.rebuilt(number, row.order, [inspected[n + k] for k in (row.before, row.after)])
            rebuilt = rebuilt.std.Merge(frame) if merge else rebuilt
            frame = rebuilt.std.CopyFrameProps(frame).std.SetFrameProps(TFMMatch=C, TFMD2VFilm=0, _Combed=0)
            entry = f"{n} {'bt'[field]} from {number >> 1}: {', '.join(_metrics(row))}"
        if log:
            log.add(n, entry)
        if write and label and row.rebuild:
            frame = write(frame, "Recovered frame", LABEL_SCALE, 5)
        if write and show:
            moved = f"matched frame {n + row.frame}, moved to make room" if row.frame else ""
            if row.rebuild:
                moved = f"recovered from the {('bottom', 'top')[field]} field"
            status, star = _STATUS_NAMES[Status(row.status)], " *" if row.status == Status.NEAR_MISS else ""
            frame = write(frame, "\n".join([f"recover_orphans frame {n}{star}", *_metrics(row), status, moved]))
        return _labelled(frame, row, field)

    return prefetching(by_row(matched, tables, choose), ahead)
