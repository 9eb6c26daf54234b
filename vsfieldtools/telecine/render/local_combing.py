"""Mending the parts of a weave that do not follow the film's cadence, and no others.

Such a part may be film in another phase, as in a split screen, and is then woven with a field of its own picture.
Otherwise it moves with every field, as credits do, and its combed pixels are interpolated from one field.
"""

from collections.abc import Callable, Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.weaving import weave
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.render.captions import FAINTEST, MARGIN, ROWS_A_STEP, interpolated
from vsfieldtools.telecine.render.comb_masks import (
    combing,
    combing_across,
    levels,
    mean_size,
    parts_of,
    put,
    ranked,
)
from vsfieldtools.telecine.render.fields import parity

NOISE_QUANTILE, NOISE_MULTIPLE, MOST_NOISE = 0.3, 6.0, 6.0  # Combing stands out from the best weaves' by this much.
OWN_PICTURE = 0.3  # Another pair of fields shows one picture if it leaves under this share of the combing.
LOPSIDED = 1.4  # Combing is this many times as strong down the picture as across it, and detail is not.
EDGE = 2  # Rows at the top and bottom, where mirroring makes any slope look like combing.
BETTER = 0.7  # Faint combing then gives way to that pair wherever it leaves under this share.


def _cleanest(weaves: Sequence[Array], stripes: Sequence[Array], combed: Array, least: float) -> int | None:
    """Which of the other weaves shows one picture in those pixels; 0 if neither; None if the first does after all."""

    def combs(k: int) -> bool:
        [down], [across] = (ranked(each[combed], 0.5) for each in (stripes[k], combing_across(weaves[k])))
        return down > LOPSIDED * across + FAINTEST / 2

    if not combed.any():
        return 0  # Chroma may still comb.
    left = [np.square(np.maximum(each[combed] - least, 0)).sum() for each in stripes]
    best = int(np.argmin([OWN_PICTURE**2 * left[0], *left[1:]]))
    if best and not combs(best):
        return best
    across = combing_across(weaves[0])[combed]
    return 0 if np.square(stripes[0][combed]).sum() > LOPSIDED**2 * np.square(across).sum() else None


def mended(
    clip: vs.VideoNode, frame_at: Callable[[int], vs.VideoFrame], second: int, order: int, boxes: Sequence[Box]
) -> vs.VideoFrame:
    """Field `second` woven with the one before, and mended inside the boxes. `frame_at` gives any field's frame."""
    rows, margin = parity(second, order), MARGIN * max(1, round(clip.height / ROWS_A_STEP))
    result = weave(frame_at(second), frame_at(second - 1), 1 - rows)
    # The fields that give the other rows and these: the weave itself, and each of its fields with its other neighbour.
    pairs = [(frame_at(second + a), frame_at(second + b)) for a, b in ((-1, 0), (-1, -2), (1, 0))]
    for box in boxes:
        choice = None
        for part in parts_of(box, clip):
            woven, earlier, later = weaves = [levels(part, *pair, rows) for pair in pairs]
            stripes = [combing(picture) for picture in weaves]
            [noise] = ranked(np.minimum.reduce([each[::3, ::3] for each in stripes]), NOISE_QUANTILE)
            least = FAINTEST + min(NOISE_MULTIPLE * noise, MOST_NOISE)
            moved = grown(np.maximum(np.abs(earlier - woven), np.abs(later - woven)) > least, 1)
            # Where the film is matched, it combs far less than with the picture before or after.
            near = [mean_size(each, margin, margin) for each in stripes]
            matched = near[0] < OWN_PICTURE * np.maximum(near[1], near[2])
            seeds = (stripes[0] > least) & moved & ~matched
            seeds[:EDGE] = seeds[-EDGE:] = False
            combed = grown(seeds, margin, margin)
            if choice is None:  # Luma comes first, and chooses for chroma too.
                choice = _cleanest(weaves, stripes, combed, least)
            if choice is None:
                break
            missing = 1 - rows if choice == 2 else rows
            if choice:
                fits = near[choice] < np.maximum(OWN_PICTURE * near[0], np.minimum(near[0] + FAINTEST / 2, least))
                taken = grown(combed, 4 * margin, 4 * margin) & fits | combed & (stripes[choice] <= least)
                taken |= near[choice] < BETTER * near[0] - FAINTEST / 4
                put(weaves[choice], taken, missing, part, result)
                combed &= ~taken
            filled = interpolated(part, [pairs[0][choice == 2]], missing)
            put(filled, combed, missing, part, result)
    return result
