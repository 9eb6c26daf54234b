"""What the cadence and the match metric say about each frame of a block, in TFM's terms."""

from fractions import Fraction

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.solver import solve
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, Evidence
from vsfieldtools.telecine.decide.output_frames import MARGIN_SCALE, SAME_FRAME
from vsfieldtools.telecine.decide.tfm.modes import B, C, MatchScores, N, P, U
from vsfieldtools.telecine.measure.energies import BOTTOM_BACK, OWN, TOP_BACK
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.notes import DOUBLED

COLUMNS = 10
# By `slow`, the power at which blocks add up: the higher, the more a small combed patch counts against broad noise.
POWERS = (1, 2, 4)
RHYTHM_MEMORY = 15  # Frames that mode 7 looks back; less than a block's context.
STILL = 0.15  # A join that costs less shows no trace of motion.
COST_SCALE = 1000
DOUBLED_COST = 2000  # A frame of copied fields never combs, but loses to any clean weave.


def unpack(row: list[int]) -> MatchScores:
    return MatchScores(row[0], row[1], row[2], row[3], row[4], row[5:])


def _costs(measurements: Measurements, frame: int, field: int, slow: int) -> list[int]:
    """Each match's combing in excess of the best of the five, block by block, on a log scale."""
    energies = measurements.energies
    own, other = (TOP_BACK, BOTTOM_BACK) if field else (BOTTOM_BACK, TOP_BACK)
    now = energies[frame]
    # Past the clip's end, a match uses the last frame again, and so is a c match.
    after = energies[frame + 1] if frame + 1 < len(energies) else now[[OWN] * len(now)]
    weaves = np.stack([now[own], now[OWN], after[other], now[other], after[own]]).astype(np.float64)
    excess = np.linalg.norm(weaves - weaves.min(axis=0), POWERS[slow], axis=1)
    costs: list[int] = np.rint(COST_SCALE * np.log1p(excess)).astype(int).tolist()
    costs[C] += DOUBLED_COST * int(measurements.notes[frame, DOUBLED])
    return costs


def score_matches(
    measurements: Measurements,
    evidence: Evidence,
    *,
    orders: Array,
    fields: Array,
    first_frame: int,
    wanted: range,
    kept: Fraction | None,
    slow: int,
) -> list[list[int]]:
    """A row for each `wanted` frame of the window. `kept` ranks the patterns; None judges each frame alone."""
    frames = np.arange(orders.size)
    inside = 2 * frames + 1
    across = np.where(fields == orders, inside - 1, np.minimum(inside + 1, inside[-1]))
    crossing = np.where(fields == orders, P, N)
    clean = evidence.join < DIFFERENT
    if kept is None:
        settled = rival = np.full(orders.size, -1)
    else:
        cadence = solve(evidence, kept, 2 * first_frame)
        # In a still with no pattern to continue, a frame is left as it is.
        joined = ~cadence.starts | ((evidence.join < STILL) & (cadence.margins < MARGIN_SCALE))
        lead = evidence.combing[inside] - evidence.combing[across]
        takes_across = joined[across] & (across != inside)
        takes_across &= ~joined[inside] | (lead > SAME_FRAME) | evidence.doubled[inside]
        settled = np.where(takes_across, crossing, np.where(joined[inside], C, -1))
        harmless = clean[np.where(takes_across, inside, across)]
        rival = np.where(harmless, np.where(takes_across, C, crossing), -1)
        # In a frame of copied fields, the real one may have its partner on the other side.
        away = np.where(fields == orders, 1, -1)
        beyond, doubled = (inside + away).clip(0, inside[-1]), evidence.doubled[inside]
        rescued = (
            doubled & ~takes_across & joined[beyond] & clean[beyond] & ~doubled[(frames + away).clip(0, frames[-1])]
        )
        settled, rival = np.where(rescued, np.where(away > 0, U, B), settled), np.where(rescued, C, rival)

    # After a frame that only c suits, mode 7 keeps the bottom field; after one that only its neighbour suits, the top.
    suits = clean & (evidence.combing < DIFFERENT)
    latest = np.maximum.accumulate(np.where(suits[inside] != suits[across], frames, -RHYTHM_MEMORY - 1))
    rhythm = np.where(frames - latest <= RHYTHM_MEMORY, suits[across][latest.clip(0)], fields)
    rows: list[list[int]] = np.stack([orders, fields, settled, rival, rhythm], axis=1)[wanted].tolist()
    for frame, row in zip(wanted, rows, strict=True):
        row += _costs(measurements, frame, row[1], slow) if row[2] < 0 else [0] * 5
    return rows
