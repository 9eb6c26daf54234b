"""Rebuilding a lone field's missing rows from neighbouring pictures, wherever they fit it still or shifted.

The shared motion search proposes the shifts that most blocks have, and Lucas and Kanade's method (1981) refines them.
"""

from collections.abc import Sequence

import numpy as np
import vapoursynth as vs
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.host.planes import view
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.motion import HIGH, STEPS, WIDE
from vsfieldtools.kernels.resample import LOBES, shifted
from vsfieldtools.telecine.render.fusion import KEPT, LOST, fuse

LAYERS = 2  # Shifts tried besides none: a background, and one layer that moves across it.
FEWEST = 0.06  # Of the blocks, for a layer.
BLOCKS, REFINEMENTS = 100, 3
SMALLEST = 16  # Pixels a side, below which there is too little to compare.


def _refined(picture: Array, neighbour: Array, missing: int, corners: Array, shift: Array) -> Array:
    """Where the blocks at those corners are in the neighbour, going by their kept rows."""
    whole, margin = np.rint(shift).astype(int), LOBES + 3
    outer, kept = np.array([WIDE, HIGH]) + 2 * margin, np.s_[:, 1 - missing :: 2]
    starts = corners + whole - margin
    furthest = np.maximum(starts + outer, np.add(corners, (WIDE, HIGH)))
    inside = ((starts >= 0) & (furthest <= picture.shape[::-1])).all(axis=1)
    if not inside.any():
        return shift
    chosen = np.flatnonzero(inside)[:: -(-inside.sum() // BLOCKS)]
    own = sliding_window_view(picture, (HIGH, WIDE))[corners[chosen, 1], corners[chosen, 0]][kept]
    # One above another, the patches are shifted in one call.
    patches = sliding_window_view(neighbour, outer[::-1].tolist())[starts[chosen, 1], starts[chosen, 0]]
    part = shift - whole
    for _ in range(REFINEMENTS):
        moved = shifted(patches.reshape(-1, outer[0]), *-part).reshape(patches.shape)
        ring = moved[:, margin - 1 : 1 - margin, margin - 1 : 1 - margin]
        across = (ring[:, 1:-1, 2:] - ring[:, 1:-1, :-2])[kept] / 2
        down = (ring[:, 2:, 1:-1] - ring[:, :-2, 1:-1])[kept] / 2
        terms = np.stack([across, down, own - ring[:, 1:-1, 1:-1][kept]])
        products = np.einsum("ikyx,jkyx->kij", terms, terms).astype(np.float64)
        # Whatever moves differently counts for less.
        relative = products[:, 2, 2] / (products[:, 0, 0] + products[:, 1, 1] + own[0].size)
        system = np.einsum("k,kij->ij", 1 / (1 + (relative / (np.median(relative) + 1e-3)) ** 2), products)
        part = np.clip(part + np.linalg.solve(system[:2, :2] + np.eye(2), system[:2, 2]), -2, 2)
    rounded: Array = np.round((whole + part) * 64) / 64
    return rounded


def _shifts(picture: Array, pyramid: motion.Pyramid, neighbour: Array, missing: int) -> list[Array]:
    """No shift, and each distinct one that takes a part of the neighbour to the picture."""
    found = motion.quick_search(pyramid, motion.pyramid(motion.padded(neighbour))) / STEPS
    vectors, corners = found.reshape(-1, 2), np.argwhere(np.ones(found.shape[:2]))[:, ::-1] * (WIDE, HIGH)
    shifts = [np.zeros(2)]
    for _ in range(LAYERS):
        _, whose, counts = np.unique(np.rint(vectors) @ (1, 1 << 16), return_inverse=True, return_counts=True)
        layer = np.abs(vectors - np.median(vectors[whose == counts.argmax()], axis=0)).max(axis=1) < 1.5
        if layer.sum() < FEWEST * found[..., 0].size and len(shifts) > 1:
            break
        shift = -_refined(picture, neighbour, missing, corners[layer], np.median(vectors[layer], axis=0))
        if all(abs(shift - earlier).max() > 0.1 for earlier in shifts):
            shifts.append(shift)
        if layer.all():
            break
        vectors, corners = vectors[~layer], corners[~layer]
    return shifts


def _fields(plane: Array, missing: int) -> Array:
    """By KEPT and LOST. Of an odd number of rows, the shorter field's last is repeated."""
    fields = np.empty((2, (len(plane) + 1) // 2, plane.shape[1]), np.float32)
    for field, rows in ((KEPT, plane[1 - missing :: 2]), (LOST, plane[missing::2])):
        fields[field, : len(rows)], fields[field, -1] = rows, rows[-1]
    return fields


def motion_fill(interpolated: vs.VideoFrame, neighbours: Sequence[vs.VideoFrame], missing: int) -> vs.VideoFrame:
    """A copy of the frame, whose rows of parity `missing` were interpolated, improved from whole pictures."""
    result, form = interpolated.copy(), interpolated.format
    if not neighbours or min(interpolated.width, interpolated.height) < SMALLEST:
        return result
    scale = np.float32(1 << form.bits_per_sample - 8)
    shifts: list[list[Array]] = []
    for plane in range(form.num_planes):
        picture, *others = (view(frame, plane) / scale for frame in (interpolated, *neighbours))
        if plane == 0:
            pyramid = motion.pyramid(motion.padded(picture))
            shifts = [_shifts(picture, pyramid, other, missing) for other in others]
        ratio = np.array(picture.shape[::-1]) / (interpolated.width, interpolated.height)
        candidates = [
            [_fields(shifted(other, *shift * ratio) if shift.any() else other, missing) for shift in found]
            for other, found in zip(others, shifts, strict=True)
        ]
        fuse(fused := _fields(picture, missing), candidates, missing)
        fused *= scale
        fused += np.float32(0.5)
        np.clip(fused, 0, (1 << form.bits_per_sample) - 1, out=fused)
        for field, rows in ((KEPT, view(result, plane)[1 - missing :: 2]), (LOST, view(result, plane)[missing::2])):
            rows[:] = fused[field, : len(rows)]
    return result
