"""Converting pictures on the way in and out, with the matrix that their size implies where no tag names one."""

import itertools
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import vapoursynth as vs

LARGEST_SD = (1024, 576)
USUAL_DEPTHS = (8, 9, 10, 12, 14, 16)


class Crop(NamedTuple):
    """The pixels that a container tells players to hide."""

    left: int
    right: int
    top: int
    bottom: int

    def turned(self, degrees: int, flip: str | None) -> "Crop":
        """For the picture turned clockwise, and then mirrored."""
        left, right, top, bottom = self
        for _ in range(degrees // 90):
            left, right, top, bottom = bottom, top, left, right
        left, right = (right, left) if flip == "horizontal" else (left, right)
        return Crop(left, right, bottom, top) if flip == "vertical" else Crop(left, right, top, bottom)


def cropped(clip: vs.VideoNode, crop: Crop, props: Mapping[str, Any]) -> vs.VideoNode:
    """Each edge is rounded outwards to whole chroma samples, and to whole pairs of fields if `props` say interlaced."""
    across, down = 1 << clip.format.subsampling_w, (2 if props.get("_FieldBased") else 1) << clip.format.subsampling_h
    return clip.std.Crop(*(size - size % step for size, step in zip(crop, (across, across, down, down), strict=True)))


def matrix_for(width: int, height: int) -> int:
    if width > LARGEST_SD[0] or height > LARGEST_SD[1]:
        return int(vs.MATRIX_BT709)
    return int(vs.MATRIX_BT470_BG if height == LARGEST_SD[1] else vs.MATRIX_ST170_M)


def _matrix_name(matrix: int) -> str:
    return "BT.709" if matrix == vs.MATRIX_BT709 else "BT.601"


def in_whole_numbers(clip: vs.VideoNode) -> vs.VideoNode:
    """The clip with 16 bits for float, and for depths that other programs do not take."""
    form = clip.format
    odd_rgb = form.color_family == vs.RGB and form.bits_per_sample not in USUAL_DEPTHS
    if form.sample_type == vs.FLOAT or form.bits_per_sample > 16 or odd_rgb:
        return clip.resize.Point(format=form.replace(sample_type=vs.INTEGER, bits_per_sample=16).id)
    return clip


def as_yuv(clip: vs.VideoNode, name: object = None) -> vs.VideoNode:
    """RGB as 4:4:4, and any other clip as it is. With the source's `name`, the user is told."""
    if clip.format.color_family != vs.RGB:
        return clip
    matrix, clip = matrix_for(clip.width, clip.height), in_whole_numbers(clip)
    if name:
        warnings.warn(f"{name} is RGB, and is converted to YUV 4:4:4 with {_matrix_name(matrix)}", stacklevel=1)
    return clip.resize.Point(format=clip.format.replace(color_family=vs.YUV).id, matrix=matrix, range_s="limited")


def for_images(clip: vs.VideoNode, props: Mapping[str, Any]) -> vs.VideoNode:
    """RGB or Gray in full range, at 8 or 16 bits or in single floats. `props` are its first frame's."""
    form = clip.format
    bits = 32 if form.sample_type == vs.FLOAT else 8 if form.bits_per_sample == 8 else 16
    wanted = vs.core.query_video_format(vs.GRAY if form.num_planes == 1 else vs.RGB, form.sample_type, bits)
    return tagged(clip, props).resize.Spline36(format=wanted.id, range_s="full")


def of_one_format(clip: vs.VideoNode, sizes: Sequence[tuple[int, int]], name: object) -> vs.VideoNode:
    """A clip whose size or format changes, in those of its commonest size. `sizes` has one for each frame."""
    [((width, height), _)] = Counter(sizes).most_common(1)
    model = clip.get_frame(sizes.index((width, height)))
    matrix = model.props.get("_Matrix", vs.MATRIX_UNSPECIFIED)
    matrix = matrix_for(width, height) if matrix == vs.MATRIX_UNSPECIFIED else matrix
    parts, start = [], 0
    for size, run in itertools.groupby(sizes):
        stop = start + len(list(run))
        colours = {"matrix_in": matrix_for(*size)} | (
            {} if model.format.color_family == vs.GRAY else {"matrix": matrix}
        )
        parts.append(clip[start:stop].resize.Spline36(width, height, model.format.id, **colours))
        start = stop
    warnings.warn(
        f"{name} changes its size or format; every frame is converted to {width}x{height} {model.format.name}",
        stacklevel=1,
    )
    return vs.core.std.Splice(parts)


def tagged(clip: vs.VideoNode, props: Mapping[str, Any]) -> vs.VideoNode:
    """YUV with what a player would assume in place of any tag that its first frame's `props` lack."""
    if clip.format.color_family != vs.YUV:
        return clip
    missing = {"_Range": vs.RANGE_LIMITED, "_Matrix": matrix_for(clip.width, clip.height)}
    if clip.format.subsampling_w:
        missing["_ChromaLocation"] = vs.CHROMA_LEFT
    stated = {key for key in props if key != "_Matrix" or props[key] not in (vs.MATRIX_RGB, vs.MATRIX_UNSPECIFIED)}
    return clip.std.SetFrameProps(**{key: value for key, value in missing.items() if key not in stated})


def as_layout(clip: vs.VideoNode, props: Mapping[str, Any], form: vs.VideoFormat, *, for_players: bool) -> vs.VideoNode:
    """Tagged YUV or Gray in another format, field by field if it is interlaced.

    `for_players` also gives limited range, chroma on the left, and BT.709 in place of a JPEG's BT.601 at HD sizes.
    """
    across, down = 1 << form.subsampling_w, 1 << form.subsampling_h
    down *= 2 if props.get("_FieldBased") else 1
    colours: dict[str, Any] = {}
    if for_players or clip.format.color_family == vs.GRAY:
        matrix, usual = props.get("_Matrix", vs.MATRIX_UNSPECIFIED), matrix_for(clip.width, clip.height)
        odd = matrix == vs.MATRIX_UNSPECIFIED or (usual == vs.MATRIX_BT709 and _matrix_name(matrix) == "BT.601")
        wide = matrix in (vs.MATRIX_BT2020_NCL, vs.MATRIX_BT2020_CL)
        colours = {"matrix": usual if odd and not wide else matrix, "range_s": "limited", "chromaloc_s": "left"}
    if clip.width % across or clip.height % down:
        right, bottom = -clip.width % across, -clip.height % down
        warnings.warn(f"{right} columns and {bottom} rows of black are added, as {form.name} needs", stacklevel=1)
        clip = clip.std.AddBorders(right=right, bottom=bottom)
    return clip.resize.Spline36(format=form.id, dither_type="error_diffusion", **colours)
