"""Frames as a stream of bytes: YUV4MPEG2, or bare planes for RGB.

The core's own writer leaves out aspect ratio, range and chroma position.
"""

from collections.abc import Iterable
from typing import IO, Any

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError

_LAYOUTS = {(1, 1): "420", (1, 0): "422", (0, 0): "444", (2, 0): "411"}
_DEPTHS = {"mono": (8, 9, 10, 12, 16), "411": (8,)}
_USUAL_DEPTHS = (8, 9, 10, 12, 14, 16)
_SITINGS = {vs.CHROMA_CENTER: "jpeg", vs.CHROMA_TOP_LEFT: "paldv"}
_SCANS = {vs.FIELD_TOP: "t", vs.FIELD_BOTTOM: "b"}


def carried(clip: vs.VideoNode, *, rgb: bool) -> vs.VideoNode:
    """The clip with 16 bits for float, and as 4:4:4 if it is RGB and the reader does not take that."""
    form = clip.format
    if form.sample_type == vs.FLOAT or (form.color_family == vs.RGB and form.bits_per_sample not in _USUAL_DEPTHS):
        form = form.replace(sample_type=vs.INTEGER, bits_per_sample=16)
    if form.color_family == vs.RGB and not rgb:
        return clip.resize.Point(format=form.replace(color_family=vs.YUV).id, matrix=vs.MATRIX_BT709)
    return clip if form.id == clip.format.id else clip.resize.Point(format=form.id)


def ffmpeg_input(clip: vs.VideoNode) -> list[str]:
    """What ffmpeg has to be told about the stream."""
    if clip.format.color_family != vs.RGB:
        return ["-f", "yuv4mpegpipe"]
    depth = "" if clip.format.bits_per_sample == 8 else f"{clip.format.bits_per_sample}le"
    size = f"{clip.width}x{clip.height}"
    return ["-f", "rawvideo", "-pixel_format", f"gbrp{depth}", "-video_size", size, "-framerate", str(clip.fps)]


def header(clip: vs.VideoNode, props: Any) -> bytes:
    """The stream's first line, for a clip whose frames have these properties."""
    form, bits = clip.format, clip.format.bits_per_sample
    if form.color_family == vs.RGB:
        return b""
    layout = "mono" if form.color_family == vs.GRAY else _LAYOUTS.get((form.subsampling_w, form.subsampling_h))
    if layout is None or bits not in _DEPTHS.get(layout, _USUAL_DEPTHS):
        raise CommandError(f"y4m cannot carry {form.name}; convert the clip in a .vpy script, to YUV422P16 for example")
    if bits > 8:
        layout += f"{bits}" if layout == "mono" else f"p{bits}"
    elif layout == "420":
        layout += _SITINGS.get(props.get("_ChromaLocation"), "mpeg2")
    words = [
        f"YUV4MPEG2 W{clip.width} H{clip.height} F{clip.fps.numerator}:{clip.fps.denominator}",
        f"I{_SCANS.get(props.get('_FieldBased'), 'p')} A{props.get('_SARNum', 0)}:{props.get('_SARDen', 0)} C{layout}",
    ]
    if "_Range" in props:
        words.append(f"XCOLORRANGE={'FULL' if props['_Range'] == vs.RANGE_FULL else 'LIMITED'}")
    return " ".join(words).encode() + b"\n"


def write(stream: IO[bytes], first_line: bytes, frames: Iterable[vs.VideoFrame]) -> None:
    stream.write(first_line)
    for frame in frames:
        stream.write(b"FRAME\n" if first_line else b"")
        for plane in range(frame.format.num_planes) if first_line else (1, 2, 0):
            stream.write(frame[plane].tobytes())
    stream.flush()
