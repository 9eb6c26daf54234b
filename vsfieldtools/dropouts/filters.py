"""Finding, masking and mending tape dropouts."""

import numbers
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts.detection import ERROR, ROW, detect, segments
from vsfieldtools.dropouts.filling import fill
from vsfieldtools.formats import frame_lists
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.drawing import outline
from vsfieldtools.host.graph import compile_ahead, computed, mask_like
from vsfieldtools.host.planes import plane_sizes, view
from vsfieldtools.host.regions import Exclude
from vsfieldtools.kernels.arrays import Array, Box

OUTLINE_GAP = 3  # Pixels between damage and its outline.
_CLEAN = {"DropoutTop": 0, "DropoutBottom": 0, "DropoutError": 0.0}


def _marked(
    clip: vs.VideoNode, tables: vs.VideoNode, change: Callable[[int, Array], vs.VideoNode] | None
) -> vs.VideoNode:
    """The clip with the properties set, and with `change(n, segments)` for each damaged frame."""
    clean = clip.std.SetFrameProps(**_CLEAN)

    def choose(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        found = segments(f)
        if not len(found):
            return clean
        parities = set((found[:, ROW] % 2).tolist())
        error = float(np.sqrt(found[:, ERROR].sum(dtype=np.float64) / clip.width))
        frame = change(n, found.copy()) if change else clip
        return frame.std.SetFrameProps(
            DropoutTop=int(0 in parities), DropoutBottom=int(1 in parities), DropoutError=error
        )

    return clip.std.FrameEval(choose, prop_src=tables)


def _places(found: Array) -> list[list[int]]:
    places: list[list[int]] = found[:, :ERROR].astype(int).tolist()
    return places


def _in_plane(found: Array, frame: vs.VideoFrame, plane: int) -> Array:
    """A plane's share of the damage, as rows of row, left and right."""
    places, form = found[:, :ERROR].astype(np.int64), frame.format
    if plane == 0:
        return places
    rows, left, right = places.T
    # A chroma row serves luma rows of its own field. A capture that is not flagged may be interlaced or not.
    options = [rows >> form.subsampling_h + 1 << 1 | rows & 1]
    options += [] if frame.props.get("_FieldBased") else [rows >> form.subsampling_h]
    ends = (left >> form.subsampling_w, -(-right >> form.subsampling_w))
    last = (frame.height >> form.subsampling_h) - 1
    return np.unique(np.concatenate([np.stack([np.minimum(y, last), *ends], axis=1) for y in options]), axis=0)


def _mended(frames: list[vs.VideoFrame], damage: list[Array], sizes: list[tuple[int, int]]) -> vs.VideoFrame:
    """The first frame, mended from itself and the others."""
    result = frames[0].copy()
    for plane, (width, height) in enumerate(sizes):
        places = [_in_plane(found, frames[0], plane) for found in damage]
        masks = np.zeros((len(frames), height, width), bool)
        for mask, each in zip(masks, places, strict=True):
            for y, left, right in each.tolist():
                mask[y, left:right] = True
        planes = np.stack([view(frame, plane) for frame in frames], dtype=np.uint16)
        out, rows = planes[0].copy(), places[0][:, 0]
        fill(
            planes,
            masks,
            places[0][np.lexsort((rows, rows & 1, *places[0].T[1:]))],
            (1 << result.format.bits_per_sample) - 1,
            out,
        )
        view(result, plane)[rows] = out[rows]
    return result


def _patched(frame: vs.VideoFrame, clean: vs.VideoFrame, found: Array) -> vs.VideoFrame:
    result = frame.copy()
    for plane in range(frame.format.num_planes):
        pixels, others = view(result, plane), view(clean, plane)
        for y, left, right in _in_plane(found, frame, plane).tolist():
            pixels[y, left:right] = others[y, left:right]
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
    clip: vs.VideoNode, *, sensitivity: float = 1.0, exclude: Exclude = None, show: bool = False
) -> vs.VideoNode:
    """Mark the fields that have tape dropouts, in `DropoutTop`, `DropoutBottom` and `DropoutError`.

    >>> marked = ft.find_dropouts(capture, show=True)

    :param clip: A capture, interlaced or progressive; Gray or YUV, 8 to 16 bits.
    :param sensitivity: 0.1 to 10. Higher finds fainter damage, and more that is not; 0.5 to 2 is useful.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
        By default the head-switching rows and the side borders; an empty list ignores nothing.
    :param show: Outline what was found.
    """
    check = Check("find_dropouts")
    source, tables = detect(check, check.video("clip", clip), sensitivity, exclude)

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
    for y, left, right in sorted(_places(found)):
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


def dropout_mask(clip: vs.VideoNode, *, sensitivity: float = 1.0, exclude: Exclude = None) -> vs.VideoNode:
    """The damaged pixels, as a full-range Gray mask.

    >>> mended = core.std.MaskedMerge(capture, denoised, ft.dropout_mask(capture), first_plane=True)

    :param clip: A capture, interlaced or progressive; Gray or YUV, 8 to 16 bits.
    :param sensitivity: 0.1 to 10. Higher finds fainter damage, and more that is not; 0.5 to 2 is useful.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
        By default the head-switching rows and the side borders; an empty list ignores nothing.
    """
    check = Check("dropout_mask")
    source, tables = detect(check, check.video("clip", clip), sensitivity, exclude)
    empty = mask_like(source)

    def masked(n: int, found: Array) -> vs.VideoNode:
        def draw(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            frame = frames[0].copy()
            for y, left, right in _places(found):
                view(frame)[y, left:right] = (1 << frame.format.bits_per_sample) - 1
            return frame

        return computed([empty[n]], draw)

    return _marked(empty, tables, masked)


def repair_dropouts(
    clip: vs.VideoNode,
    *,
    sensitivity: float = 1.0,
    exclude: Exclude = None,
    frames: FileName | Iterable[int] = None,
    filtered: vs.VideoNode | None = None,
) -> vs.VideoNode:
    """Mend the pixels that tape dropouts damaged, and leave all others as they are.

    >>> mended = ft.repair_dropouts(capture)

    :param clip: A capture, interlaced or progressive; Gray or YUV, 8 to 16 bits.
    :param sensitivity: 0.1 to 10. Higher finds fainter damage, and more that is not; 0.5 to 2 is useful.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
        By default the head-switching rows and the side borders; an empty list ignores nothing.
    :param frames: Mend only these frames: numbers, or a frame list's file.
    :param filtered: A clean clip to take those pixels from. By default they come from the fields nearby
        where those fit, allowing for motion, and otherwise from the rows round them.
    """
    check = Check("repair_dropouts")
    clip = check.video("clip", clip)
    chosen, sizes = _chosen(check, frames, clip.num_frames), plane_sizes(clip)
    if filtered is not None:
        filtered = check.alike("filtered", filtered, clip, "length", "size", "format")
    source, tables = detect(check, clip, sensitivity, exclude)
    if filtered is None:
        compile_ahead(fill)

    def repaired(n: int, found: Array) -> vs.VideoNode:
        if n not in chosen:
            return source
        if filtered is not None:
            return computed([source[n], filtered[n]], lambda f: _patched(f[0], f[1], found))
        near = [n, *(k for k in (n - 1, n + 1) if 0 <= k < source.num_frames)]

        def mend(f: list[vs.VideoFrame]) -> vs.VideoFrame:
            return _mended(f[: len(near)], list(map(segments, f[len(near) :])), sizes)

        return computed([node[k] for node in (source, tables) for k in near], mend)

    return _marked(source, tables, repaired)
