"""How far the moving parts of the picture step from field to field, which tells how a conversion mixed them."""

from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.measure import by_field
from vsfieldtools.telecine.measure.energies import DETAIL

BLOCKS, MOVING_PART = 24, 8  # Each field is described by this many blocks, out of the one in so many that move most.
# The fields, counted from the one described, whose weaves, changes and detail are read.
WEAVES, CHANGES, DETAILS = range(-2, 4), range(-1, 4), range(-2, 3, 2)
FAINTEST = np.float32(0.3)  # The energy of rounding.
STILL_DETAIL, STILL = 4, 20  # A block moves if it changes by over this times its detail, plus this.
FEW_BLOCKS = 2.0
SWINGS = 5
NEARBY = 25  # Fields: a whole beat of 24 against 25.


class Steps(NamedTuple):
    """By field."""

    features: Array  # For each of its `BLOCKS`.
    weights: Array  # From 0 to 1: how much moves.
    swings: Array  # How its steps and its detail differ from those of the fields nearby, in `SWINGS` ways.
    totals: Array  # The mean energies of its weave and of its change, over all blocks.


def steps(energies: Array, orders: Array, blocks: range, *, whole: bool) -> Steps:
    """If `whole`, each field stands for a progressive frame."""
    fields, inner = np.arange(2 * orders.size), energies[:, :, blocks.start : blocks.stop]
    weaves, changes = by_field.weaves(inner, orders, fields), by_field.changes(inner, orders, fields)
    details = inner[fields >> 1, DETAIL]

    def near(offset: int) -> Array:
        return np.clip(fields + offset, 0, fields[-1])

    motion, places = changes + changes[near(1)] + changes[near(2)], np.arange(BLOCKS)
    ranks = places + (places / (BLOCKS - 1)) ** 2 * max(0, len(blocks) // MOVING_PART - BLOCKS)
    # Of blocks that move alike, the later comes first, on any processor.
    keys = motion.view(np.int32).astype(np.int64) << 32 | np.arange(len(blocks))
    chosen = np.sort(keys)[:, -1 - ranks.astype(int) % len(blocks)] & 0xFFFFFFFF

    def read(energy: Array, offset: int) -> Array:
        picked: Array = energy[near(offset)[:, None], chosen]
        return picked

    def log(energy: Array) -> Array:
        logs: Array = np.log(energy + FAINTEST)
        return logs

    moved, detail = read(motion, 0), read(details, 0)
    wanted = [(weaves, WEAVES), (changes, CHANGES), (details, DETAILS)]
    logs = [log(read(energy, offset)) - log(moved) for energy, offsets in wanted for offset in offsets]
    # A mixture is softer than a picture, and its steps are shorter, but only beside others of the same scene.
    trends = [log(each.mean(axis=1)) for each in (weaves + weaves[near(1)], changes[near(1)], details)]
    shortness = log(read(weaves, 0)) + log(read(weaves, 1)) - 2 * log(read(changes, 1))
    trends += [log(detail).mean(axis=1), shortness.mean(axis=1)]
    swings = 4 * np.tanh(trends - scipy.ndimage.uniform_filter1d(trends, NEARBY, mode="reflect"))
    common = np.stack([*swings, fields & 1, np.full(fields.size, whole)], axis=1, dtype=np.float32)

    moving = np.square(np.square(moved / (moved + STILL_DETAIL * detail + STILL)))
    counts = moving.sum(axis=1, dtype=np.float64) * (fields > 1) * (fields < fields[-1] - 1)
    own = np.stack([*logs, log(moved)], axis=2) / 2
    features = np.concatenate([own, np.repeat(common[:, None], BLOCKS, axis=1)], axis=2)
    totals = np.stack([each.mean(axis=1, dtype=np.float64) for each in (weaves, changes)], axis=1)
    return Steps(features, counts / (counts + FEW_BLOCKS), swings.T, totals)
