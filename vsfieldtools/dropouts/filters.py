"""Finding, masking and mending tape dropouts."""

import numbers
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts.decide import segments
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.references import REACH
from vsfieldtools.dropouts.nodes.detection import detect, segments_in
from vsfieldtools.dropouts.render.fill_pixels import fill
from vsfieldtools.dropouts.render.mend_frame import Damaged, damage_mask, mended
from vsfieldtools.formats import frame_lists
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.drawing import outline
from vsfieldtools.host.graph import compile_ahead, computed, mask_like
from vsfieldtools.host.planes import view
from vsfieldtools.host.regions import Exclude
from vsfieldtools.kernels.arrays import Array, Box

OUTLINE_GAP = 3  # Pixels between damage and its outline.
_CLEAN = {"DropoutTop": 0, "DropoutBottom": 0, "DropoutError": 0.0, "DropoutKind": ""}


def _marked(
    clip: vs.VideoNode, tables: vs.VideoNode, change: Callable[[int, Array], vs.VideoNode] | None
) -> vs.VideoNode:
    """The clip with the properties set, and with `change(n, segments)` for each damaged frame."""
    clean = clip.std.SetFrameProps(**_CLEAN)

    def choose(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        found = segments_in(f)
        if not len(found):
            return clean
        parities = set((found["row"] % 2).tolist())
        return (change(n, found) if change else clip).std.SetFrameProps(
            DropoutTop=int(0 in parities),
            DropoutBottom=int(1 in parities),
            DropoutError=float(np.sqrt(found["error"].sum(dtype=np.float64) / clip.width)),
            DropoutKind=segments.kinds(found),
        )

    return clip.std.FrameEval(choose, prop_src=tables)


def _patched(frame: vs.VideoFrame, clean: vs.VideoFrame, found: Array) -> vs.VideoFrame:
    result = frame.copy()
    for plane in range(frame.format.num_planes):
        np.copyto(view(result, plane), view(clean, plane), where=damage_mask(frame, found, plane))
    return result


def _chosen(check: Check, frames: Any, length: int) -> set[int] | range:
    if frames is None:
        return range(length)
    if isinstance(frames, str | bytes | os.PathLike):
        listed = check.parsed("frames", frames, lambda text: frame_lists.parse(text, length))
        return range(length) if listed is None else listed
    if isinstance(frames, numbers.Integral) or not isinstance(frames, Iterable):
        raise check.error(f"frames must be a list of frame numbers or the name of a file, not {frames!r}")
    return {check.integer("frames: each frame", frame, 0, length - 1) for frame in frames}


def find_dropouts(
    clip: vs.VideoNode, *, sensitivity: float = 1.0, exclude: Exclude = None, marks: FileName = "", show: bool = False
) -> vs.VideoNode:
    """Find the fields that have tape dropouts, without mending them.

    Args:
        clip: The capture, in Gray or YUV at 8 to 16 bits. It may be interlaced, progressive or already bobbed.
        sensitivity: From 0.1 to 10, of which 0.5 to 2 is useful. Higher values find fainter damage, but mistake more
            picture for it, so that a repair comes closer to a temporal median. It does not affect jumps, and blank
            fields are found at any value.
        exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)`, or a list of those. By default the
            edges of the frame are ignored, unless whole rows are damaged. At 720x480 they are the top 2 rows, the
            bottom 10 rows and 10 columns at each side, and they scale with the size. Data lines, such as closed
            captions, are left alone as well. `[]` ignores nothing, not even data lines.
        marks: A file that lists damage that was missed, in lines such as `120 top 300 41 80 6` (frame, field, x, y,
            width, height). Marks count even inside `exclude`.
        show: Draw an outline around the damage.

    Returns:
        The clip with `DropoutTop`, `DropoutBottom`, `DropoutError` and `DropoutKind` set.

    Example:
        >>> marked = ft.find_dropouts(capture, show=True)
    """
    check = Check("find_dropouts")
    source, tables, _ = detect(check, check.video("clip", clip), sensitivity, exclude, marks)

    def outlined(n: int, found: Array) -> vs.VideoNode:
        def draw(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            frame = frames[0].copy()
            for box in _merged_boxes(found):
                outline(frame, box)
            return frame

        return computed([source[n]], draw)

    return _marked(source, tables, outlined if check.flag("show", show) else None)


def _merged_boxes(found: Array) -> list[Box]:
    """A box a little larger than each patch of damage."""
    bounds: list[list[int]] = []
    for y, left, right in sorted(segments.places(found)):
        near = next((b for b in bounds if y - b[3] <= 2 * OUTLINE_GAP and left <= b[2] and b[0] <= right), None)
        if near:
            near[:] = min(near[0], left), near[1], max(near[2], right), y + 1
        else:
            bounds.append([left, y, right, y + 1])
    gap = OUTLINE_GAP
    return [
        Box(left - gap, top - gap, right - left + 2 * gap, bottom - top + 2 * gap)
        for left, top, right, bottom in bounds
    ]


def dropout_mask(
    clip: vs.VideoNode, *, sensitivity: float = 1.0, exclude: Exclude = None, marks: FileName = ""
) -> vs.VideoNode:
    """Make a mask of the pixels that tape dropouts damaged.

    Args:
        clip: The capture, in Gray or YUV at 8 to 16 bits. It may be interlaced, progressive or already bobbed.
        sensitivity: From 0.1 to 10, of which 0.5 to 2 is useful. Higher values find fainter damage, but mistake more
            picture for it, so that a repair comes closer to a temporal median. It does not affect jumps, and blank
            fields are found at any value.
        exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)`, or a list of those. By default the
            edges of the frame are ignored, unless whole rows are damaged. At 720x480 they are the top 2 rows, the
            bottom 10 rows and 10 columns at each side, and they scale with the size. Data lines, such as closed
            captions, are left alone as well. `[]` ignores nothing, not even data lines.
        marks: A file that lists damage that was missed, in lines such as `120 top 300 41 80 6` (frame, field, x, y,
            width, height). Marks count even inside `exclude`.

    Returns:
        A full-range Gray clip that is white on those pixels, and has the properties that `find_dropouts` sets.

    Example:
        >>> mended = core.std.MaskedMerge(capture, denoised, ft.dropout_mask(capture), first_plane=True)
    """
    check = Check("dropout_mask")
    source, tables, _ = detect(check, check.video("clip", clip), sensitivity, exclude, marks)
    empty = mask_like(source)

    def masked(n: int, found: Array) -> vs.VideoNode:
        def draw(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            frame = frames[0].copy()
            for y, left, right in segments.places(found):
                view(frame)[y, left:right] = (1 << frame.format.bits_per_sample) - 1
            return frame

        return computed([empty[n]], draw)

    return _marked(empty, tables, masked)


def repair_dropouts(
    clip: vs.VideoNode,
    *,
    sensitivity: float = 1.0,
    exclude: Exclude = None,
    marks: FileName = "",
    frames: FileName | Iterable[int] = None,
    filtered: vs.VideoNode | None = None,
) -> vs.VideoNode:
    """Mend the pixels that tape dropouts damaged, and leave all others as they are.

    Args:
        clip: The capture, in Gray or YUV at 8 to 16 bits. It may be interlaced, progressive or already bobbed.
        sensitivity: From 0.1 to 10, of which 0.5 to 2 is useful. Higher values find fainter damage, but mistake more
            picture for it, so that a repair comes closer to a temporal median. It does not affect jumps, and blank
            fields are found at any value.
        exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)`, or a list of those. By default the
            edges of the frame are ignored, unless whole rows are damaged. At 720x480 they are the top 2 rows, the
            bottom 10 rows and 10 columns at each side, and they scale with the size. Data lines, such as closed
            captions, are left alone as well. `[]` ignores nothing, not even data lines.
        marks: A file that lists damage that was missed, in lines such as `120 top 300 41 80 6` (frame, field, x, y,
            width, height). Marks count even inside `exclude`.
        frames: Mend only the damage that is found in these frames, and whatever `marks` lists. Give frame numbers, or
            the file of a frame list.
        filtered: A clean clip of the same length, size and format to take the new pixels from. By default they come
            from nearby fields, allowing for motion, or else from the rows above and below.

    Returns:
        The mended clip, with the `Dropout` frame properties.

    Example:
        >>> mended = ft.repair_dropouts(capture)
    """
    check = Check("repair_dropouts")
    clip = check.video("clip", clip)
    chosen = _chosen(check, frames, clip.num_frames)
    if filtered is not None:
        filtered = check.alike("filtered", filtered, clip, "length", "size", "format")
    source, tables, picture = detect(check, clip, sensitivity, exclude, marks)
    unchanged = source.std.SetFrameProps(DropoutUnmended=0)
    if filtered is None:
        compile_ahead(fill)

    def repaired(n: int, found: Array) -> vs.VideoNode:
        if n not in chosen and not len(found := found[found["kind"] == Kind.MARKED]):
            return unchanged
        if filtered is not None:
            return computed([unchanged[n], filtered[n]], lambda f: _patched(f[0], f[1], found))
        near = [n, *(k for k in range(max(0, n - REACH), min(n + REACH + 1, source.num_frames)) if k != n)]

        def mend(f: list[vs.VideoFrame]) -> vs.VideoFrame:
            damage = [found, *map(segments_in, f[len(near) + 1 :])]
            return mended({k: Damaged(f[i], picture(k, f[i]), damage[i]) for i, k in enumerate(near)}, n)

        return computed([node[k] for node in (source, tables) for k in near], mend)

    return _marked(unchanged, tables, repaired)
