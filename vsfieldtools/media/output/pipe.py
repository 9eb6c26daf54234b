"""Frames as a stream of bytes: YUV4MPEG2, bare planes for RGB, or IVF for a variable rate.

The core's own writer leaves out aspect ratio, range and chroma position.
"""

import struct
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import IO, Any

import vapoursynth as vs

from vsfieldtools.host.planes import plane_sizes
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.pixel_formats import USUAL_DEPTHS

_LAYOUTS = {(1, 1): "420", (1, 0): "422", (0, 0): "444", (2, 0): "411"}
_DEPTHS = {"mono": (8, 9, 10, 12, 16), "411": (8,)}
_SITINGS = {vs.CHROMA_CENTER: "jpeg", vs.CHROMA_TOP_LEFT: "paldv"}
# By layout: the code for 8 bits, and how that for more begins.
_FOURCCS = {
    "mono": (b"Y800", b"Y1\0"),
    "411": (b"Y41B", b""),
    "420": (b"I420", b"Y3\x0b"),
    "422": (b"Y42B", b"Y3\x0a"),
    "444": (b"444P", b"Y3\0"),
}
TICKS = 60000  # A second. Every encoder takes that, and a field at any usual rate is a whole number of them.
_SCANS = {vs.FIELD_TOP: "t", vs.FIELD_BOTTOM: "b"}


class Stream:
    """What goes down the pipe, and what ffmpeg has to be told about it."""

    header = b""
    planes: Sequence[int] = (0, 1, 2)
    input_arguments: Sequence[str] = ()
    output_arguments: Sequence[str] = ()

    def frame_header(self, frame: vs.VideoFrame) -> bytes:
        return b""

    def write(self, stream: IO[bytes], frames: Iterable[vs.VideoFrame]) -> None:
        stream.write(self.header)
        for frame in frames:
            stream.write(self.frame_header(frame))
            for plane in self.planes[: frame.format.num_planes]:
                stream.write(frame[plane].tobytes())
        stream.flush()


def _layout(form: vs.VideoFormat) -> str:
    layout = "mono" if form.color_family == vs.GRAY else _LAYOUTS.get((form.subsampling_w, form.subsampling_h))
    if layout is None or form.bits_per_sample not in _DEPTHS.get(layout, USUAL_DEPTHS):
        raise MediaError(f"y4m cannot carry {form.name}; name another after --, as in -pix_fmt yuv422p16le")
    return layout


class Y4m(Stream):
    input_arguments = ("-f", "yuv4mpegpipe")

    def __init__(self, clip: vs.VideoNode, props: Any, rate: Fraction) -> None:
        layout, bits = _layout(clip.format), clip.format.bits_per_sample
        if bits > 8:
            layout += f"{bits}" if layout == "mono" else f"p{bits}"
        elif layout == "420":
            layout += _SITINGS.get(props.get("_ChromaLocation"), "mpeg2")
        words = [
            f"YUV4MPEG2 W{clip.width} H{clip.height} F{rate.numerator}:{rate.denominator}",
            f"I{_SCANS.get(props.get('_FieldBased'), 'p')}",
            f"A{props.get('_SARNum', 0)}:{props.get('_SARDen', 0)} C{layout}",
        ]
        if "_Range" in props:
            words.append(f"XCOLORRANGE={'FULL' if props['_Range'] == vs.RANGE_FULL else 'LIMITED'}")
        self.header = " ".join(words).encode() + b"\n"

    def frame_header(self, frame: vs.VideoFrame) -> bytes:
        return b"FRAME\n"


class Planes(Stream):
    """Bare RGB."""

    planes = (1, 2, 0)

    def __init__(self, clip: vs.VideoNode, rate: Fraction) -> None:
        depth = "" if clip.format.bits_per_sample == 8 else f"{clip.format.bits_per_sample}le"
        size = f"{clip.width}x{clip.height}"
        self.input_arguments = (
            "-f",
            "rawvideo",
            "-pixel_format",
            f"gbrp{depth}",
            "-video_size",
            size,
            "-framerate",
            str(rate),
        )


class Ivf(Stream):
    """The simplest container in which each frame has its own time. `delay` adds to a time."""

    def __init__(self, clip: vs.VideoNode, props: Any, delay: Callable[[float], float]) -> None:
        layout, bits = _layout(clip.format), clip.format.bits_per_sample
        code = _FOURCCS[layout][0] if bits == 8 else _FOURCCS[layout][1] + bytes([bits])
        self.header = struct.pack(
            "<4sHH4sHHIIII", b"DKIF", 0, 32, code, clip.width, clip.height, TICKS, 1, clip.num_frames, 0
        )
        self._size = sum(width * height for width, height in plane_sizes(clip)) * clip.format.bytes_per_sample
        self._time, self._delay = Fraction(0), delay
        self.input_arguments = ["-f", "ivf", "-c:v", "rawvideo"]
        self.output_arguments = ["-fps_mode:v", "passthrough", "-enc_time_base:v", f"1:{TICKS}"]
        if props.get("_SARNum") and props.get("_SARDen"):
            self.output_arguments += ["-aspect", f"{clip.width * props['_SARNum']}:{clip.height * props['_SARDen']}"]

    def frame_header(self, frame: vs.VideoFrame) -> bytes:
        time = float(self._time)
        self._time += duration(frame)
        return struct.pack("<IQ", self._size, round(TICKS * (time + self._delay(time))))


def duration(frame: vs.VideoFrame) -> Fraction:
    props: Any = frame.props
    return Fraction(props["_DurationNum"], props["_DurationDen"])


def stream_for(clip: vs.VideoNode, props: Any, rate: Fraction) -> Stream:
    return Planes(clip, rate) if clip.format.color_family == vs.RGB else Y4m(clip, props, rate)
