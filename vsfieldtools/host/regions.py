"""Parts of a frame that arguments name, such as those that `exclude=` leaves out."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import plane_sizes
from vsfieldtools.kernels.arrays import Array, Box

type Region = Sequence[int]
type Exclude = Region | Sequence[Region] | None


def parse_exclude(check: Check, exclude: Any, clip: vs.VideoNode) -> list[Box]:
    """Read one region or a list of them: (first row, last row), a range of rows, or (x, y, width, height)."""
    if exclude is None:
        return []
    several = isinstance(exclude, list | tuple) and not any(isinstance(item, numbers.Integral) for item in exclude)
    boxes = [_parse_region(check, region, clip) for region in (exclude if several else [exclude])]
    if boxes and not counted(boxes, clip, 0).any():
        raise check.error("exclude covers the whole frame, which leaves nothing to measure")
    return boxes


def _parse_region(check: Check, region: Any, clip: vs.VideoNode) -> Box:
    values = (region.start, region.stop - 1) if isinstance(region, range) and region.step == 1 else region
    whole = isinstance(values, list | tuple) and all(isinstance(value, numbers.Integral) for value in values)
    if not whole or len(values) not in (2, 4):
        raise check.error(
            f"exclude takes (first_row, last_row), (x, y, width, height) or a list of those, not {region!r}"
        )
    box = Box(0, values[0], clip.width, values[1] - values[0] + 1) if len(values) == 2 else Box(*values)
    return _inside(check, f"exclude region {region!r}", box, clip)


def parse_box(check: Check, name: str, value: Any, clip: vs.VideoNode) -> Box:
    if (
        not isinstance(value, list | tuple)
        or len(value) != 4
        or not all(isinstance(v, numbers.Integral) for v in value)
    ):
        raise check.error(f"{name} must be (x, y, width, height), not {value!r}")
    return _inside(check, f"{name} {value!r}", Box(*map(int, value)), clip)


def _inside(check: Check, what: str, box: Box, clip: vs.VideoNode) -> Box:
    if not (0 <= box.x < box.x + box.width <= clip.width and 0 <= box.y < box.y + box.height <= clip.height):
        raise check.error(f"{what} is empty or reaches outside the {clip.width}x{clip.height} frame")
    return box


def counted(boxes: Sequence[Box], clip: vs.VideoNode, plane: int) -> Array:
    """True for each pixel of a plane that no box touches."""
    width, height = plane_sizes(clip)[plane]
    across, down = clip.width // width, clip.height // height
    mask = np.ones((height, width), bool)
    for x, y, w, h in boxes:
        top, bottom = y // down, -(-(y + h) // down)
        if down > 1:  # An interlaced chroma row serves luma rows of its own field, so it reaches further.
            top, bottom = top & ~1, bottom + (bottom & 1)
        mask[top:bottom, x // across : -(-(x + w) // across)] = False
    return mask


def all_in_runs(mask: Array, run: int) -> Array:
    """Whether each run of 4 or 8 pixels along the rows is all true. The width is whole runs."""
    whole: Array = mask.view(f"u{run}") == np.ones(run, bool).view(f"u{run}")
    return whole
