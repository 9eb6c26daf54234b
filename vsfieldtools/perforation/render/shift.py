"""Moving a frame and filling the border that this opens."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import computed
from vsfieldtools.host.planes import plane_sizes, view
from vsfieldtools.kernels.resample import LOBES

type Border = str | float | Sequence[float]

COLOURS = {"green": (0, 1, 0), "black": (0, 0, 0), "white": (1, 1, 1)}
# The weights of red and blue in luma, by `_Matrix`. Any other is taken as BT.601.
_LUMA_WEIGHTS = {vs.MATRIX_BT709: (0.2126, 0.0722), vs.MATRIX_BT2020_NCL: (0.2627, 0.0593)}


def checked_border(check: Check, border: Any, form: vs.VideoFormat) -> str | list[float]:
    if isinstance(border, str):
        return check.choice("border", border, list(COLOURS))
    values = [border] * form.num_planes if isinstance(border, numbers.Real) else border
    if not isinstance(values, list | tuple) or len(values) != form.num_planes:
        raise check.error(f"border must be a colour's name, or {form.num_planes} sample values, not {border!r}")
    low, high = (-65504, 65504) if form.sample_type == vs.FLOAT else (0, (1 << form.bits_per_sample) - 1)
    return [check.number("border", value, low, high) for value in values]


def samples_of(border: str | list[float], frame: vs.VideoFrame) -> list[float]:
    """A border's colour in a frame's format, matrix and range."""
    if not isinstance(border, str):
        return border
    form, (red, green, blue) = frame.format, COLOURS[border]
    rgb, peak, unit = form.color_family == vs.RGB, (1 << form.bits_per_sample) - 1, 1 << form.bits_per_sample - 8
    of_red, of_blue = _LUMA_WEIGHTS.get(frame.props.get("_Matrix"), (0.299, 0.114))
    luma = of_red * red + (1 - of_red - of_blue) * green + of_blue * blue
    levels: list[float] = [red, green, blue] if rgb else [luma]
    chroma = [] if rgb else [(blue - luma) / (2 - 2 * of_blue), (red - luma) / (2 - 2 * of_red)]
    if form.sample_type == vs.FLOAT:
        return levels + chroma
    if frame.props.get("_Range", vs.RANGE_FULL if rgb else vs.RANGE_LIMITED) == vs.RANGE_FULL:
        return [round(peak * level) for level in levels] + [min(peak, round(128 * unit + peak * c)) for c in chroma]
    return [round(unit * (16 + 219 * level)) for level in levels] + [round(unit * (128 + 224 * c)) for c in chroma]


def _kept(shift: float, size: int) -> slice:
    """The pixels that still show the picture after a shift."""
    return slice(min(size, max(0, math.ceil(shift))), max(0, size + min(0, math.floor(shift))))


def panned(frame: vs.VideoNode, x: float, y: float, border: str | list[float]) -> vs.VideoNode:
    """A one-frame clip moved right and down. A plane that moves by whole samples is copied."""
    if x == y == 0:
        return frame
    sizes = plane_sizes(frame)
    shifts = [(x * width / frame.width, y * height / frame.height) for width, height in sizes]
    whole = [right % 1 == down % 1 == 0 for right, down in shifts]
    inputs = [frame]
    if not all(whole) and abs(x) < frame.width and abs(y) < frame.height:
        inputs.append(frame.std.SetFieldBased(0).resize.Lanczos(src_left=-x, src_top=-y, filter_param_a=LOBES))

    def make(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        result = vs.core.create_video_frame(frames[0].format, *sizes[0])  # A copy would be filled under the GIL.
        fills = samples_of(border, frames[0])
        for plane, ((width, height), (right, down)) in enumerate(zip(sizes, shifts, strict=True)):
            pixels, rows, columns = view(result, plane), _kept(down, height), _kept(right, width)
            if whole[plane]:
                pixels[rows, columns] = view(frames[0], plane)[_kept(-down, height), _kept(-right, width)]
            else:
                pixels[:] = view(frames[-1], plane)
            pixels[: rows.start] = pixels[rows.stop :] = fills[plane]
            pixels[:, : columns.start] = pixels[:, columns.stop :] = fills[plane]
        return result

    return computed(inputs, make).std.CopyFrameProps(frame)
