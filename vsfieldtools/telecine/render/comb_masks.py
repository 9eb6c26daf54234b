"""The passes over pixels that mending is made of: weaving a part, finding its combing, and growing and applying masks.

Pictures are float32 on the 8-bit scale, and mirror at their edges.
"""

from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import plane_sizes
from vsfieldtools.kernels.arrays import Array, Box, row
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller

SAMPLE = 8000  # Values, which are enough to rank.


class Part(NamedTuple):
    """A box in one plane. It starts on an even row."""

    plane: int
    box: Box

    @property
    def shape(self) -> tuple[int, int]:
        return self.box.height, self.box.width

    def location(self, frame: vs.VideoFrame, *, write: bool = False) -> Array:
        pointer: Any = frame.get_write_ptr(self.plane) if write else frame.get_read_ptr(self.plane)
        (x, y, width, height), stride = self.box, frame.get_stride(self.plane)
        return np.array(
            [pointer.value + y * stride + x * frame.format.bytes_per_sample, stride, width, height], np.int64
        )


def parts_of(box: Box, clip: vs.VideoNode) -> list[Part]:
    parts = []
    for plane, (width, height) in enumerate(plane_sizes(clip)):
        across, down = clip.width // width, clip.height // height
        left, right = box.x // across, min(width, (box.x + box.width) // across)
        top, bottom = box.y // down & ~1, min(height, (box.y + box.height) // down)
        parts.append(Part(plane, Box(left, top, right - left, bottom - top)))
    return [part for part in parts if part.box.height > 1 and part.box.width > 0]


@kernel("void(i8[::1], i8[::1], i8, i8, f4[:, ::1])")
def _weave(kept: Array, other: Array, rows: int, bits: int, out: Array) -> None:
    scale = np.float32(1 / (1 << bits - 8))
    for y in range(len(out)):
        source, line = other if y & 1 == rows else kept, out[y]
        if bits > 8:
            shorts = row(source, y, np.uint16)
            for x in range(line.size):
                line[x] = scale * np.float32(shorts[x])
        else:
            octets = row(source, y, np.uint8)
            for x in range(line.size):
                line[x] = octets[x]


def levels(part: Part, kept: vs.VideoFrame, other: vs.VideoFrame, rows: int) -> Array:
    """A part of one frame, with the rows of parity `rows` from another."""
    out = np.empty(part.shape, np.float32)
    _weave(part.location(kept), part.location(other), rows, kept.format.bits_per_sample, out)
    return out


@kernel("void(f4[:, ::1], b1[:, ::1], i8, i8, i8[::1])")
def _put(picture: Array, mask: Array, rows: int, bits: int, target: Array) -> None:
    scale, peak = np.float32(1 << bits - 8), np.float32((1 << bits) - 1)
    for y in range(rows, len(mask), 2):
        line, wanted = picture[y], mask[y]
        if bits > 8:
            shorts = row(target, y, np.uint16)
            for x in range(line.size):
                new = np.int32(smaller(larger(np.rint(scale * line[x]), np.float32(0)), peak))
                shorts[x] += (new - shorts[x]) * wanted[x]
        else:
            octets = row(target, y, np.uint8)
            for x in range(line.size):
                new = np.int32(smaller(larger(np.rint(line[x]), np.float32(0)), peak))
                octets[x] += (new - octets[x]) * wanted[x]


def put(picture: Array, mask: Array, rows: int, part: Part, frame: vs.VideoFrame) -> None:
    """Write the masked pixels in the rows of parity `rows` to that part of a frame."""
    _put(picture, mask, rows, frame.format.bits_per_sample, part.location(frame, write=True))


@helper
def _mirrored(k: int, size: int) -> int:
    period = larger(2 * size - 2, 1)
    return int(smaller(k % period, period - k % period))


@helper
def _alternating(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any) -> Any:
    """Seven samples weigh 1 2 3 4 3 2 1, with alternating signs."""
    return np.float32(0.125) * (np.float32(4) * d - np.float32(3) * (c + e) + np.float32(2) * (b + f) - (a + g))


@kernel("void(f4[:, ::1], f4[:, ::1])")
def _down(picture: Array, out: Array) -> None:
    height = len(picture)
    for y in range(height):
        a, b, c = (
            picture[_mirrored(y - 3, height)],
            picture[_mirrored(y - 2, height)],
            picture[_mirrored(y - 1, height)],
        )
        e, f, g = (
            picture[_mirrored(y + 1, height)],
            picture[_mirrored(y + 2, height)],
            picture[_mirrored(y + 3, height)],
        )
        d, line = picture[y], out[y]
        for x in range(line.size):
            line[x] = _alternating(a[x], b[x], c[x], d[x], e[x], f[x], g[x])


@kernel("void(f4[:, ::1], f4[:, ::1])")
def _across(picture: Array, out: Array) -> None:
    width = picture.shape[1]
    wide = np.empty(width + 6, np.float32)
    for y in range(len(picture)):
        own, line = picture[y], out[y]
        for x in range(width):
            wide[x + 3] = own[x]
        for x in range(3):
            wide[x], wide[width + 3 + x] = own[_mirrored(x - 3, width)], own[_mirrored(width + x, width)]
        for x in range(width):
            line[x] = _alternating(
                wide[x], wide[x + 1], wide[x + 2], wide[x + 3], wide[x + 4], wide[x + 5], wide[x + 6]
            )


def field_difference(picture: Array) -> Array:
    """At each pixel, its own field's level less the other's."""
    _down(np.ascontiguousarray(picture, np.float32), out := np.empty(picture.shape, np.float32))
    return out


@kernel("void(f4[:, ::1], i8, i8, f4[:, ::1])")
def _mean_size(values: Array, down: int, across: int, out: Array) -> None:
    height, width = values.shape
    wide, scale = np.empty(width + 2 * across, np.float32), np.float32(1 / ((2 * down + 1) * (2 * across + 1)))
    inner = wide[across:]
    for y in range(height):
        line = out[y]
        for x in range(width):
            inner[x] = line[x] = 0
        for near in range(y - down, y + down + 1):
            other = values[_mirrored(near, height)]
            for x in range(width):
                inner[x] += other[x]
        for x in range(across):
            wide[x], inner[width + x] = inner[_mirrored(x - across, width)], inner[_mirrored(width + x, width)]
        for k in range(2 * across + 1):
            shifted = wide[k:]
            for x in range(width):
                line[x] += shifted[x]
        for x in range(width):
            line[x] = scale * abs(line[x])


def mean_size(values: Array, down: int, across: int) -> Array:
    """The size of the mean of the values within so many rows and columns of each."""
    _mean_size(values, down, across, out := np.empty_like(values))
    return out


def combing(picture: Array) -> Array:
    return mean_size(field_difference(picture), 0, 1)


def combing_across(picture: Array) -> Array:
    """What `combing` would be with the picture on its side. Detail has as much of this, and a comb has none."""
    _across(picture, columns := np.empty_like(picture))
    return mean_size(columns, 1, 0)


def ranked(values: Array, *shares: float) -> list[float]:
    """The values that those shares of them lie under, going by a sample."""
    sample = np.sort(values.ravel()[:: values.size // SAMPLE + 1])
    return [float(sample[round(share * (sample.size - 1))]) for share in shares]
