"""Mending one frame, field by field."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy
import vapoursynth as vs

from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.references import Picture, eight_bits, field_of, nearby, references, search_pyramid
from vsfieldtools.dropouts.render.fill_pixels import WIDEST_GAP, bridge, fill
from vsfieldtools.dropouts.render.slide_rows import slide_back
from vsfieldtools.host.planes import view
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.motion import HIGH, STEPS, WIDE, Pyramid

BLIND = 0.25  # A block with this share of its pixels deep in damage takes its motion from the nearest other.
MOSTLY_BLIND = 0.5  # With over this share of such blocks, all take it from the course of the frames round them.


class Damaged(NamedTuple):
    frame: vs.VideoFrame
    picture: Picture
    segments: Array


class _Source(NamedTuple):
    """A field to fill from."""

    damaged: Damaged
    parity: int
    distance: int  # In frames.

    @property
    def pyramid(self) -> Pyramid:
        return self.damaged.picture.pyramids[self.parity]

    @property
    def is_lost(self) -> bool:
        found = self.damaged.segments
        own = found[(found["row"] & 1 == self.parity) & (found["kind"] != Kind.COLOUR)]
        return bool((own["right"] - own["left"]).sum() > self.damaged.frame.width * self.damaged.frame.height // 4)


def damage_mask(frame: vs.VideoFrame, found: Array, plane: int) -> Array:
    """The pixels of a plane that the segments spoil."""
    mask = np.zeros(view(frame, plane).shape, bool)
    across, down = (frame.format.subsampling_w, frame.format.subsampling_h) if plane else (0, 0)
    # A chroma row serves luma rows of its own field. A capture that is not flagged may be interlaced or not.
    unflagged = down and not frame.props.get("_FieldBased")
    for y, left, right, kind in found[["row", "left", "right", "kind"]].tolist():
        if plane or kind != Kind.COLOUR:
            rows = (
                {y >> down + 1 << 1 | y & 1, y >> down}
                if unflagged and kind != Kind.JUMP
                else {y >> down + 1 << 1 | y & 1}
            )
            for row in rows:
                mask[min(row, len(mask) - 1), left >> across : -(-right >> across)] = True
    return mask


def _put_back(field: Array, jumped: Array, marked: Array, rows: float) -> Array:
    """Move the pixels that have jumped up by those rows. Returns the damage that is left: the marks, which move with
    them, and the rows that the field then lacks."""
    places = np.arange(len(field)) + rows
    upper, lower = (np.clip(rounded(places), 0, len(field) - 1).astype(int) for rounded in (np.floor, np.ceil))
    np.copyto(field, (field[upper].astype(np.uint32) + field[lower] + 1) >> 1, "unsafe", jumped)
    lacking = ((places < 0) | (places > len(field) - 1))[:, None]
    return np.where(jumped, marked[upper] | marked[lower] | lacking, marked)


def _on_course(sources: Sequence[_Source], shape: tuple[int, ...]) -> Array:
    """Vectors for a field of which nothing can be seen, from the motion between two others."""
    *others, mate = sources
    seen = sorted({each.distance: each for each in others if not each.is_lost}.values(), key=lambda s: abs(s.distance))
    if len(seen) < 2:
        return np.zeros((len(sources), *shape, 2), np.int32)
    pace = motion.search(seen[0].pyramid, seen[1].pyramid) / (seen[1].distance - seen[0].distance)
    guess = seen[0].pyramid[0].copy()
    motion.compensate(seen[0].pyramid[0], np.rint(pace * seen[0].distance).astype(np.int32), guess)
    return np.array([*(pace * each.distance for each in others), motion.search(motion.pyramid(guess), mate.pyramid)])


def _moves(rough: Array, gaps: Array, sources: Sequence[_Source], parity: int) -> Array:
    """By source and block, the moves to try, in luma pixels: the block's own, and none."""
    deep = np.pad(gaps > WIDEST_GAP, ((0, -len(gaps) % HIGH), (0, -gaps.shape[1] % WIDE)), "edge")
    shape = (len(deep) // HIGH, deep.shape[1] // WIDE)
    blind = (
        deep.reshape(shape[0], HIGH, shape[1], WIDE).mean(axis=(1, 3)) > BLIND if deep.any() else np.zeros(shape, bool)
    )
    if blind.mean() > MOSTLY_BLIND:
        vectors = _on_course(sources, shape)
    else:
        own = search_pyramid(motion.padded(rough))
        vectors = np.array(
            [(motion.search if abs(each.distance) < 2 else motion.quick_search)(own, each.pyramid) for each in sources]
        )
        if blind.any():
            rows, columns = scipy.ndimage.distance_transform_edt(blind, return_distances=False, return_indices=True)
            vectors = vectors[:, rows, columns]
    moves = np.zeros((len(sources), *shape, 2, 2), np.float32)
    moves[..., 0, :], moves[-1, ..., 1, 1] = vectors / STEPS, parity - 0.5
    return moves


def mended(frames: Mapping[int, Damaged], n: int) -> vs.VideoFrame:
    """Frame n, mended from itself and the frames round it, with `DropoutUnmended` set."""
    own, form = frames[n], frames[n].frame.format
    near = sorted(set(references(*nearby({k: each.picture for k, each in frames.items()}, n))))
    result, lost, moves = own.frame.copy(), 0, {}
    for plane in range(form.num_planes):
        masks = {k: damage_mask(frames[k].frame, frames[k].segments, plane) for k in (n, *near)}
        across, down = (form.subsampling_w, form.subsampling_h) if plane else (0, 0)
        for parity in range(2):
            sources = [*(_Source(frames[k], parity, k - n) for k in near), _Source(own, 1 - parity, 0)]
            damaged = field_of(masks[n], parity).copy()
            if not damaged.any():
                continue
            field = field_of(view(own.frame, plane), parity).astype(np.uint16)
            jumped = (own.segments["row"] & 1 == parity) & (own.segments["kind"] == Kind.JUMP)
            if jumped.any():
                others = own.segments[own.segments["kind"] != Kind.JUMP]
                marked = field_of(damage_mask(own.frame, others, plane), parity)
                damaged = _put_back(field, damaged, marked, own.segments["shift"][jumped][0] / (1 << down))
            torn = field.copy()
            rough, gaps = field.copy(), np.zeros(field.shape, np.uint8)
            bridge(field, damaged, rough, gaps)
            if parity not in moves:
                luma = rough if plane == 0 else field_of(view(own.frame), parity)
                blind = gaps if plane == 0 else np.zeros(luma.shape, np.uint8)
                moves[parity] = _moves(eight_bits(luma, form.bits_per_sample), blind, sources, parity)
            scaled = moves[parity] / np.array([1 << across, 1 << down], np.float32)
            others = np.stack(
                [field_of(view(each.damaged.frame, plane), each.parity) for each in sources], dtype=np.uint16
            )
            spoilt = np.stack([field_of(masks[n + each.distance], each.parity) for each in sources])
            left = fill(rough, gaps, others, spoilt, scaled, across, down, 1 << form.bits_per_sample - 8, field)
            if plane == 0:
                lost += left
                slide_back(torn, damaged, 1 << form.bits_per_sample - 8, field)
            pixels = view(result, plane)[parity::2]
            pixels[:] = field[: len(pixels)]
    result.props["DropoutUnmended"] = lost
    return result
