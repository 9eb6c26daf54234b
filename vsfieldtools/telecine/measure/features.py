"""Boiling each field's block energies down to the few numbers that the fitted model reads.

Grain, darkness and fine static detail raise a block's energies in every field alike, so most signs compare a block
with itself in the fields nearby. Each sign is summed up in four ways, from the typical block to the worst one, so
that neither a faint change everywhere nor a moving mouth in a still is lost.
"""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, greater, lane_sum, lesser, load, store, zeros
from vsfieldtools.telecine.measure.by_field import change_of, weave_of
from vsfieldtools.telecine.measure.energies import DETAIL

SIGNS, SUMMARIES = 12, 4
FEATURES = SIGNS * SUMMARIES
FLOOR = 0.25  # Added to every sign before its logarithm: the energy of half a level.
REACH = 3  # Fields on each side that a field is compared with.

_LANES, _RING = 8, 8
_WEAVE, _CHANGE, _FINE = range(3)
# A float's bits, read as a whole number, follow its logarithm to within a tenth of an octave.
_OCTAVE, _ONE = 1 << 11, 127 << 11


@helper
def _remember(energies: Array, orders: Array, first: int, blocks: int, field: int, ring: Array) -> None:
    """Copy a field's energies to its place in the ring. The clip's ends repeat."""
    inside = smaller(larger(field, 1), 2 * orders.size - 1)
    weave, change = weave_of(energies, orders, field)[first:], change_of(energies, orders, field)[first:]
    fine, fine_before = energies[inside >> 1, DETAIL, first:], energies[inside - 1 >> 1, DETAIL, first:]
    weaves, changes, details = ring[field % _RING, _WEAVE], ring[field % _RING, _CHANGE], ring[field % _RING, _FINE]
    for b in range(blocks):
        weaves[b] = weave[b]
    for b in range(blocks):
        changes[b] = change[b]
    for b in range(blocks):
        details[b] = (fine[b] + fine_before[b]) * np.float32(0.5)


@helper
def _at(ring: Any, field: int, kind: int, x: int) -> Any:
    """`ring` is the ring's address and its first two strides."""
    return load(ring[0] + (field & _RING - 1) * ring[1] + kind * ring[2] + x, np.float32, _LANES)


@helper
def _signs(ring: Array, i: int, keep: Array, out: Array) -> None:
    """Fill in `out[sign, block]` for field i, with `FLOOR` added. Blocks where `keep` is 0 get that alone."""
    r = (address_of(ring), ring.strides[0], ring.strides[1])
    for x in range(0, 4 * keep.size, 4 * _LANES):
        weave, before, after = _at(r, i, _WEAVE, x), _at(r, i - 1, _WEAVE, x), _at(r, i + 1, _WEAVE, x)
        change, last, following = _at(r, i, _CHANGE, x), _at(r, i - 1, _CHANGE, x), _at(r, i + 1, _CHANGE, x)
        detail, best, calmest = _at(r, i, _FINE, x), weave, change
        for near in range(i - 2, i + 3):
            best = lesser(best, _at(r, near, _WEAVE, x))
        for near in range(i - REACH, i + REACH + 1):
            calmest = lesser(calmest, _at(r, near, _CHANGE, x))
        # Coders copy still blocks exactly, which hides their noise. The noise between two fields stands in for it.
        noise = greater(calmest, best * 0.5)
        signs = (
            weave,
            change,
            weave - best * 1.5,
            change - noise * 2,
            weave / (best + 1),
            change / (noise + 1),
            lesser(weave - detail * 2, lesser(change, following)),  # Stripes that only motion explains.
            (weave + lesser(change - before, following - after)) * 0.5,  # The part of the change that is this step.
            weave / (detail + 1),
            lesser(best, calmest),  # What never rests, as video and overlays do not.
            greater(before, after) / (weave + 1),
            lesser(last, following) / (change + 1),
        )
        counts = load(address_of(keep) + x, np.float32, _LANES)
        for k, sign in enumerate(signs):
            store(address_of(out) + k * out.strides[0] + x, greater(sign, 0) * counts + FLOOR)


@helper
def _summarise(values: Array, out: Array) -> None:
    """The mean of the logarithms, in octaves; and the mean, the mean square and the greatest."""
    total = squares = peak = zeros(np.float32, _LANES)
    logs = zeros(np.int32, _LANES)
    for at in range(address_of(values), address_of(values) + 4 * values.size, 4 * _LANES):
        some = load(at, np.float32, _LANES)
        total, squares, peak = total + some, squares + some * some, greater(peak, some)
        logs = logs + ((load(at, np.int32, _LANES) >> 12) - _ONE)
    out[0] = lane_sum(logs) / (_OCTAVE * values.size)
    out[1], out[2] = lane_sum(total) / values.size, lane_sum(squares) / values.size
    store(address_of(values), peak)
    out[3] = 0.0
    for lane in range(_LANES):
        out[3] = larger(out[3], values[lane])


@kernel("void(f4[:, :, ::1], i8[::1], i8, i8, b1[:, ::1], f4[:, :, ::1], f4[::1], f4[:, ::1], f8[:, :, ::1], f8[::1])")
def describe_fields(
    energies: Array,
    orders: Array,
    first: int,
    blocks: int,
    ignored: Array,
    ring: Array,
    keep: Array,
    signs: Array,
    out: Array,
    spread: Array,
) -> None:
    """Fill in `out[field, sign, summary]` and `spread[field]`, from `blocks` blocks that begin at `first`.

    `ignored[field, block]` flags the blocks to leave out of a field's weave. `ring`, `keep` and `signs` are working
    room, with the blocks padded to whole vectors; the first two must be 0 at first.
    `energies` is by frame, energy and block, and `orders` by frame.
    """
    for i in range(-2 * REACH, len(out)):
        _remember(energies, orders, first, blocks, i + REACH, ring)
        if i < 0:
            continue
        now, before = ignored[i, first:], ignored[larger(i - 1, 0), first:]
        for b in range(blocks):
            keep[b] = not (now[b] | before[b])
        _signs(ring, i, keep, signs)
        for k in range(SIGNS):
            _summarise(signs[k], out[i, k])
        weave, levels = ring[i % _RING, _WEAVE], signs[0]
        for b in range(levels.size):
            levels[b] = np.sqrt(weave[b])
        total = zeros(np.float32, _LANES)
        for at in range(address_of(levels), address_of(levels) + 4 * levels.size, 4 * _LANES):
            total = total + load(at, np.float32, _LANES)
        spread[i] = lane_sum(total) / blocks


def describe(energies: Array, orders: Array, blocks: range, ignored: Array | None = None) -> tuple[Array, Array]:
    """By field: its features, in octaves, and how far its typical block is from the field before, in levels.

    `energies` are by frame, energy and block, of which only `blocks` count, less those `ignored` by field and block.
    """
    count, padded = 2 * orders.size, -(-len(blocks) // _LANES) * _LANES
    ignored = np.zeros((count, energies.shape[2]), bool) if ignored is None else ignored
    room = [np.zeros((*shape, padded), np.float32) for shape in ((_RING, 3), (), (SIGNS,))]
    found, spread = np.empty((count, SIGNS, SUMMARIES)), np.empty(count)
    describe_fields(energies, orders, blocks.start, len(blocks), ignored, room[0], room[1], room[2], found, spread)
    found[:, :, 1:] = np.log2(found[:, :, 1:]) * (1, 0.5, 1)
    return found.reshape(count, FEATURES).astype(np.float32), spread
