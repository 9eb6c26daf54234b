"""Which part of the steadied frame is shown, and filling it where a frame's own scan does not reach."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import computed
from vsfieldtools.host.planes import plane_sizes, view
from vsfieldtools.host.regions import parse_box
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.resample import warped
from vsfieldtools.perforation.measure.pan import Pan, turning
from vsfieldtools.perforation.render.shift import panned, samples_of

BESIDE = (-1, 1, -2, 2, -3, 3)  # The frames that a slipped one is filled from.
SPACING = 1.5  # From one picture to the next is at most this many times the picture's size.
SLACK = 1e-3  # Pixels.


def checked_crop(check: Check, crop: Any, clip: vs.VideoNode) -> bool | str | Box:
    if isinstance(crop, list | tuple):
        box = parse_box(check, "crop", crop, clip)
        if on_chroma(box, clip.format) != box:
            raise check.error(f"crop {crop!r} must fall on whole chroma samples of {clip.format.name}")
        return box
    if crop not in (False, True, "picture"):
        raise check.error(f'crop must be True, False, "picture" or (x, y, width, height), not {crop!r}')
    return "picture" if crop == "picture" else bool(crop)


def on_chroma(box: Box, form: vs.VideoFormat) -> Box:
    """The largest box inside this one whose sides lie between chroma samples."""
    across, down = 1 << form.subsampling_w, 1 << form.subsampling_h
    x, y = box.x + -box.x % across, box.y + -box.y % down
    return Box(x, y, (box.x + box.width - x) // across * across, (box.y + box.height - y) // down * down)


def _corners(box: Box) -> Array:
    """Columns of x, y and 1: top left, top right, bottom left and bottom right."""
    return np.array([(x, y, 1) for y in (box.y, box.y + box.height) for x in (box.x, box.x + box.width)]).T


def common_area(check: Check, pans: Mapping[int, Pan], clip: vs.VideoNode) -> tuple[Box, list[int]]:
    """The area that every frame fills, and the frames that decide its left, right, top and bottom."""
    middle = np.array([[clip.width], [clip.height]]) / 2
    arms, margins = _corners(Box(0, 0, clip.width, clip.height))[:2] - middle, []
    for pan in pans.values():
        x, y = turning(pan.angle) @ arms - arms + np.array(pan[:2])[:, None]
        margins.append((x[::2].max(), -x[1::2].min(), y[:2].max(), -y[2:].min()))
    left, right, top, bottom = (math.ceil(max(0, each)) for each in np.max(margins, axis=0))
    box = on_chroma(Box(left, top, clip.width - left - right, clip.height - top - bottom), clip.format)
    if min(box[2:]) <= 0:
        raise check.error("crop leaves nothing, since no part of the picture is in every frame; check the largest pans")
    return box, np.array(list(pans))[np.argmax(margins, axis=0)].tolist()


@dataclass
class Framing:
    source: vs.VideoNode
    area: Box | None
    border: str | list[float]
    pitch: tuple[float, float]  # From hole to hole.

    @property
    def _box(self) -> Box:
        return self.area or Box(0, 0, self.source.width, self.source.height)

    def cropped(self, clip: vs.VideoNode) -> vs.VideoNode:
        return clip.std.CropAbs(*self.area[2:], *self.area[:2]) if self.area else clip

    def _fills(self, pan: Pan) -> bool:
        size = np.array([[self.source.width], [self.source.height]])
        corners = pan.backwards(*size[:, 0]) @ _corners(self._box)
        return bool(((corners > -SLACK) & (corners < size + SLACK)).all())

    def beside(self, n: int, pan: Pan) -> list[int]:
        """The other frames that frame n needs."""
        lacking = self.area and not self._fills(pan)
        return [n + step for step in BESIDE if lacking and 0 <= n + step < self.source.num_frames]

    def _in_own_scan(self, pan: Pan) -> list[Pan]:
        """The pans that show the pictures before and after a frame's own."""
        pitch = np.array(self.pitch)
        if not pitch.any():
            return []
        size = self._box[2 + int(pitch.argmax())]
        if (spacing := math.ceil(0.97 * size / pitch.max()) * pitch).max() > SPACING * size:
            return []
        return [pan._replace(x=pan.x + way * spacing[0], y=pan.y + way * spacing[1]) for way in (-1, 1)]

    def _matrix(self, pan: Pan, size: tuple[int, int]) -> Array:
        """From a pixel's column and row in a plane of the result to those in the scan's plane, which has this size."""
        scale = np.array([self.source.width, self.source.height]) / size
        matrix = pan.backwards(self.source.width, self.source.height)
        start = matrix @ (*(self._box[:2] + scale / 2), 1)
        return np.column_stack([matrix[:, :2] * scale / scale[:, None], start / scale - 0.5])

    def _composed(self, frames: Sequence[vs.VideoFrame], pans: Sequence[Pan]) -> vs.VideoFrame:
        form = frames[0].format
        result, border = vs.core.create_video_frame(form, *self._box[2:]), samples_of(self.border, frames[0])
        for plane, (width, height) in enumerate(plane_sizes(self.source)):
            pixels = view(result, plane)
            pixels[:], lacking = border[plane], np.ones(pixels.shape, bool)
            rows, columns = (each.astype(np.float32) for each in np.ogrid[: len(pixels), : pixels.shape[1]])
            for frame, pan in zip(frames, pans, strict=True):
                taken, matrix = lacking.copy(), self._matrix(pan, (width, height))
                for (a, b, c), size in zip(() if self._fills(pan) else matrix.tolist(), (width, height), strict=False):
                    taken &= np.abs(a * columns + (b * rows + c - (size - 1) / 2)) < (size - 1) / 2 + SLACK
                if taken.any():
                    moved = warped(view(frame, plane), matrix, pixels.shape)
                    if form.sample_type == vs.INTEGER:
                        moved = np.clip(moved + 0.5, 0, (1 << form.bits_per_sample) - 1)
                    np.copyto(pixels, moved, "unsafe", taken)
                    lacking &= ~taken
                if not lacking.any():
                    break
        return result

    def frame(self, pans: Sequence[tuple[int, Pan]]) -> vs.VideoNode:
        """The first of these frames as a one-frame clip. The others are those `beside` it."""
        (n, pan), slipped = pans[0], bool(self.area) and not self._fills(pans[0][1])
        if not (slipped or pan.angle):
            result = self.cropped(panned(self.source[n], pan.x, pan.y, self.border))
        else:
            pans = [pans[0], *((n, each) for each in self._in_own_scan(pan) if slipped), *pans[1:]]
            own = self.cropped(self.source[n])
            made = computed(
                [own, *(self.source[k] for k, _ in pans)], lambda f: self._composed(f[1:], [p for _, p in pans])
            )
            result = made.std.CopyFrameProps(own)
        return result.std.SetFrameProps(PerfPanFilled=int(slipped)) if self.area else result
