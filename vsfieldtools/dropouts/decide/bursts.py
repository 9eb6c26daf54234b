"""The verdict on a frame's suspects. Damage comes in bursts, so a fitted network weighs how much lies near each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array

WEIGHTS = Path(__file__).with_name("bursts.npz")
REACH = 2  # Frames on each side.
ODDS_A_SENSITIVITY = 3.0
SURE = 0.0  # Log odds.
SUREST = 6.5  # The least sensitivity outweighs this, and so finds only blank fields and jumps.
LEVELS = np.array([-1.0, 1.5, 4.0])  # The suspects nearby are counted if their odds are above each of these.
COLUMN = 32  # Pixels.
# Rows and columns round a suspect, in which marks are counted.
BOXES = np.array([(2, 1), (16, 2), (2, 9999), (16, 9999), (9999, 9999)])


def raised_by(sensitivity: float) -> float:
    return ODDS_A_SENSITIVITY * float(np.log(sensitivity))


def _is_band(suspects: Array) -> Array:
    bands: Array = suspects["rows"] > 1
    return bands


def _marks_round(own: Array, others: Array, height: int, width: int) -> Array:
    """By suspect, box and level: how many of the other suspects are marks that lie there."""
    marks, columns = others[~_is_band(others)], -(-width // COLUMN)
    counts = np.zeros((height + 1, columns + 1, LEVELS.size), np.float32)
    middles = (marks["left"] + marks["right"]) // (2 * COLUMN)
    np.add.at(counts, (marks["row"] + 1, middles + 1), marks["odds"][:, None] > LEVELS)
    counts = counts.cumsum(axis=0).cumsum(axis=1)
    top, bottom = (
        np.clip(row[:, None] + way * BOXES[:, 0], 0, height)
        for row, way in ((own["row"], -1), (own["row"] + 2 * own["rows"] - 1, 1))
    )
    left, right = (
        np.clip(column[:, None] + way * BOXES[:, 1], 0, columns)
        for column, way in ((own["left"] // COLUMN, -1), (-(-own["right"] // COLUMN), 1))
    )
    found: Array = counts[bottom, right] - counts[top, right] - counts[bottom, left] + counts[top, left]
    return found


def _band_shares(suspects: Array, height: int) -> Array:
    """By suspect: the share of a field that it covers, if it is a band of luma or of colour above each level."""
    colour, share = suspects["kind"] == Kind.COLOUR, _is_band(suspects) * suspects["rows"] * 2 / height
    above = (suspects["odds"][:, None] > LEVELS) * share[:, None]
    return np.hstack([above * ~colour[:, None], above * colour[:, None]])


def features(own: Array, others: Sequence[Array], height: int, width: int) -> Array:
    """Of a frame's suspects, given those of the frames within reach."""
    around, share = np.concatenate([own[:0], *others]), 1 / max(len(others), 1)
    itself = (own["odds"][:, None] > LEVELS) * ~_is_band(own)[:, None]
    marks = np.hstack(
        [_marks_round(own, own, height, width) - itself[:, None], share * _marks_round(own, around, height, width)]
    )
    scales = np.where(BOXES > 99, np.array([480 / height, 720 / width]), 1).prod(axis=1)
    marks *= np.tile(scales, 2)[:, None]
    shares = _band_shares(own, height)
    bands = np.broadcast_arrays(shares.sum(axis=0) - shares, share * _band_shares(around, height).sum(axis=0))
    length = own["right"] - own["left"]
    sizes = np.log1p([length, own["rows"], own["error"] / (length * own["rows"])])
    columns = [own["odds"].clip(-8, 12), *sizes, _is_band(own), own["kind"] == Kind.COLOUR]
    return np.column_stack([*columns, np.log1p(marks).reshape(len(own), -1), *np.sqrt(np.abs(bands))]).astype("f")


def accepted(own: Array, others: Sequence[Array], height: int, width: int, sensitivity: float) -> Array:
    """Those of a frame's suspects that are damage."""
    if not len(own):
        return own
    odds = network.outputs(network.layers_in(WEIGHTS), features(own, others, height, width), len(own))[:, 0]
    raised = np.where(own["kind"] == Kind.BLANK_FIELD, 0, raised_by(sensitivity))
    chosen: Array = own[np.minimum(odds, SUREST) + raised > SURE]
    return chosen
