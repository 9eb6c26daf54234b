"""Choosing each frame's fields so that the frame count stays, and all frames of one picture are the same."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.evidence.costs import SURE_CUT, Evidence
from vsfieldtools.telecine.decide.output_frames import best_pair
from vsfieldtools.telecine.decide.tfm.modes import C, P, U


class FieldPair(NamedTuple):
    """One output frame."""

    second: int  # The later of the two fields to weave, counted from this frame's first field.
    order: int
    match: int  # The match that the cadence gives this frame.
    unmatched: int  # Whether its first field weaves with nothing.
    avoided: int  # Whether an overlay tears that match, and another pair of the same picture is clean.
    copy: int  # Whether it is the same as the frame before.
    scene_change: int


def choose(evidence: Evidence, cadence: Cadence, orders: Array, changes: Array, *, infer: bool) -> list[FieldPair]:
    """A row for each frame of a window. `changes` flags the fields that start a scene.

    Unless `infer`, a frame that shows no motion on either side stays as it is.
    """
    edges = np.append(np.flatnonzero(cadence.starts), cadence.starts.size).tolist()
    run_of = np.cumsum(cadence.starts) - 1
    held, torn = np.append(evidence.held, True), evidence.any_torn
    held[0] = True
    pairs, last = [], None
    for n, order in enumerate(orders.tolist()):
        field, run = 2 * n, run_of[2 * n]
        start, stop = edges[run], edges[run + 1]
        match = C if stop > field + 1 else P
        if stop - start == 1 and evidence.cut[stop] > SURE_CUT and edges[run + 2] - stop > 1:
            match, start, stop = U, stop, edges[run + 2]
        unmatched = stop - start == 1
        if unmatched or (not infer and held[start] and held[stop]):
            match, second = C, field + 1
        else:
            # A long run is taken three frames at a time, so that no frame moves far.
            first_frame = max(start + 1 >> 1, n - (n - (start + 1 >> 1)) % 3) if match != U else n + 1
            second = best_pair(evidence, start, stop, 2 * first_frame + 1)
        avoided = torn[{P: field, C: field + 1, U: field + 2}[match]] and not torn[second]
        scene_change = bool(changes[max(1, second - 1) : second + 1].any())
        pairs.append(
            FieldPair(
                second=second - field,
                order=order,
                match=match,
                unmatched=unmatched,
                avoided=avoided,
                copy=second == last,
                scene_change=scene_change,
            )
        )
        last = second
    return pairs
