"""Mending the pixels that an overlay tears in a weave, and no others.

One field is kept: the one without the caption, if there is one. Where the other disagrees with it, it is
interpolated, or, if a fade has only changed its strength, brought to the kept field's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.weaving import weave
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.render.comb_masks import Part, field_difference, levels, parts_of, put, ranked
from vsfieldtools.telecine.render.deinterlacer import fill_plane
from vsfieldtools.telecine.render.fields import parity
from vsfieldtools.telecine.render.interpolate import fill_field

FAINTEST = 2.0  # Levels between two fields that can be seen.
NOISE_QUANTILE, NOISE_MULTIPLE = 0.3, 7.0  # That multiple of that quantile is about 2.7 standard deviations.
# Fine detail in the picture combs a little too, so faint combing counts only near this share of the strongest.
SEED_SHARE, PEAK_QUANTILE = 0.2, 0.99
CHANGED = 0.6  # A torn pixel, or one next to it, has changed by this share of its combing or more.
SPARSE = 0.04  # A row with under this share of the fullest row's strong combing has only specks.
ROWS_A_STEP = 480  # Distances are in pixels at this height, and grow with it.
SEED_REACH, MARGIN = 5, 2  # The margin takes in soft edges and a coder's ringing.
PLAINER = 0.8  # The later field is kept only if it has under this share of the other's edges there.
FADE_SHARE = 0.6  # A fade's step is under this share of the edges in it; letters that come, go or move make more.
EDGE_LEAK = np.float32(0.3)  # A sharp horizontal edge passes for a comb of this share of its height.
STILL_SHARE = 0.3  # If the kept field's far side changes by under this share of the tear, still pixels come from it.


def _resized(flags: Array, shape: tuple[int, ...]) -> Array:
    """Flags from one plane's grid on another's, by the nearest."""
    if flags.shape == shape:
        return flags
    rows, columns = (np.arange(size) * own // size for size, own in zip(shape, flags.shape, strict=True))
    resized: Array = flags.take(rows, 0).take(columns, 1)
    return resized


def _masks(differences: list[Array], changes: list[Array], scale: int, strength: int, everything: bool) -> list[Array]:
    """For each plane, the pixels that comb and have changed, with a margin."""
    sizes = [np.abs(difference) for difference in differences]
    noises, peaks = zip(*(ranked(size[::3, ::3], NOISE_QUANTILE, PEAK_QUANTILE) for size in sizes), strict=True)
    strong = SEED_SHARE * max(peaks)
    masks, seeds = [], np.full(sizes[0].shape, everything)
    for size, change, noise in zip(sizes, changes, noises, strict=True):
        least = max(FAINTEST, min(NOISE_MULTIPLE * noise, strong)) / strength
        # Thin strokes that stay put comb too, but do not change as much.
        masks.append((size > least) & grown(np.abs(change) > np.maximum(least, CHANGED * size), 1))
        seeds |= _resized(masks[-1] & (size > max(strong, min(2 * NOISE_MULTIPLE * noise, 3 * strong))), seeds.shape)
    seeds[:3] = seeds[-3:] = everything  # The comb is not known so near the ends.
    counts = seeds.sum(axis=1, keepdims=True)
    seeds &= counts >= SPARSE * counts.max()
    near, margin = grown(seeds, SEED_REACH * scale, SEED_REACH * scale), MARGIN * scale * strength
    return [grown(mask & _resized(near, mask.shape), margin, margin) for mask in masks]


class _Tear(NamedTuple):
    """What is wrong in a part. Levels are 8-bit."""

    part: Part
    picture: Array
    difference: Array  # See `field_difference`.
    change: Array  # From each field to the next of its parity, across the other field.
    mask: Array

    def total(self, values: Array, rows: int) -> float:
        return float((np.abs(values[rows::2]) * self.mask[rows::2]).sum())

    def edges(self, rows: int) -> float:
        own = self.picture[rows::2]
        return float((np.abs(own[:, 1:] - own[:, :-1]) * self.mask[rows::2, 1:]).sum())

    def evened(self, rows: int) -> Array:
        """The picture with those rows brought to the other field's strength in a fade."""
        # The step is half the change, or all of it at a fade's end. That is exact unless the picture moved.
        own = self.change * self.mask
        own[1 - rows :: 2] = 0
        effect = field_difference(own)
        share = -np.sum(effect * self.difference, dtype=np.float64) / (np.sum(effect**2, dtype=np.float64) + 1)
        # The comb gives it roughly in any case.
        padded = np.pad(self.picture, ((3, 3), (0, 0)), "reflect")
        slopes = np.abs(padded[2:] - padded[:-2])
        doubt = EDGE_LEAK * np.maximum(np.maximum(slopes[:-4], slopes[4:]), slopes[2:-2])
        step = np.clip(own * float(np.clip(share, 0.5, 1)), -self.difference - doubt, doubt - self.difference)
        evened: Array = self.picture + np.clip(step, -np.abs(own), np.abs(own))
        return evened


@dataclass
class Mender:
    """Mends the weave of field `second` with the one before. `frame_at` gives the frame of any field near them."""

    clip: vs.VideoNode
    frame_at: Callable[[int], vs.VideoFrame]
    second: int
    order: int
    strength: int  # 2 takes fainter combing than 1, and a wider margin.

    def _woven(self, part: Part, like_first: int, like_second: int) -> Array:
        return levels(part, self.frame_at(like_first), self.frame_at(like_second), parity(self.second, self.order))

    def _find(self, box: Box, everything: bool) -> list[_Tear]:
        parts = parts_of(box, self.clip)
        pictures = [self._woven(part, self.second - 1, self.second) for part in parts]
        differences = [field_difference(picture) for picture in pictures]
        changes = [self._woven(part, self.second + 1, self.second - 2) - pictures[k] for k, part in enumerate(parts)]
        scale = max(1, round(self.clip.height / ROWS_A_STEP))
        masks = _masks(differences, changes, scale, self.strength, everything) if parts else []
        return list(map(_Tear, parts, pictures, differences, changes, masks))

    def _mend_box(self, result: vs.VideoFrame, box: Box, everything: bool) -> None:
        tears = self._find(box, everything)
        kept, lost = self.second - 1, self.second
        edges = {field: sum(tear.edges(parity(field, self.order)) for tear in tears) for field in (kept, lost)}
        if not everything and edges[lost] < PLAINER * edges[kept]:
            kept, lost = lost, kept
        rows, away = parity(lost, self.order), kept - lost
        depth = sum(tear.total(tear.difference, rows) for tear in tears)
        beyond = kept + 2 * away
        drift = sum(tear.total(self._woven(tear.part, beyond, beyond) - tear.picture, 1 - rows) for tear in tears)
        # Letters that move can look the same in the fields before and after, so then only the kept field is trusted.
        still = drift < STILL_SHARE * depth
        around = [self.frame_at(kept + (abs(k) * away if still else k)) for k in range(-2, 3)]
        for tear in tears:
            if not everything and depth < FADE_SHARE * edges[kept]:
                mended = tear.evened(rows)
            else:
                mended = interpolated(tear.part, around if still or everything else around[2:3], rows)
            put(mended, tear.mask, rows, tear.part, result)

    def mended(self, boxes: Sequence[Box]) -> vs.VideoFrame:
        """The weave, mended inside the boxes. With none, all combing anywhere is mended from the first field."""
        result = weave(self.frame_at(self.second), self.frame_at(self.second - 1), 1 - parity(self.second, self.order))
        for box in boxes or [Box(0, 0, self.clip.width, self.clip.height)]:
            self._mend_box(result, box, not boxes)
        return result


def interpolated(part: Part, frames: list[vs.VideoFrame], missing: int) -> Array:
    """The missing rows of a part of one field. `frames` has its frame alone, or those of five fields round it."""
    bits = frames[0].format.bits_per_sample
    out = np.zeros(part.shape, np.uint16 if bits > 8 else np.uint8)
    locations = np.array([*map(part.location, frames), (out.ctypes.data, out.strides[0], *out.shape[::-1])], np.int64)
    if len(frames) == 1:
        fill_field(locations[0], missing, bits, locations[1])
    else:
        fill_plane(locations, missing, bits)
    return out / np.float32(1 << bits - 8)
