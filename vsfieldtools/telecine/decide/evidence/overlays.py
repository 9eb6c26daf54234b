"""Deciding in which blocks something laid over the film changes at video rate.

A fitted network judges each place that `measure.overlay_signs` proposes. It sees the place's shape, how it and the
rest of the picture change from field to field, and what the cadence model makes of the whole. scripts/fit/evidence.py
makes its weights.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.costs import nearby
from vsfieldtools.telecine.decide.evidence.model import Odds
from vsfieldtools.telecine.measure import overlay_signs
from vsfieldtools.telecine.measure.grid import Grid, grown
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.overlay_signs import CYCLE, FINE, RESTLESS, STEP, Places

WEIGHTS = Path(__file__).with_name("overlays.npz")
MARGINS = (1, 2)  # Rows and columns of blocks round a core.
SURE = 0.5  # The log odds at which a place is taken for an overlay.


class Overlays(NamedTuple):
    """By field, for its weave with the field before."""

    areas: Array  # A map of the luma blocks in which an overlay tears it.
    steps: Array  # Whether that is a caption that comes or goes, which a change of picture can look like.


def none(grid: Grid, fields: int) -> Overlays:
    return Overlays(np.zeros((fields, *grid.shapes[0]), bool), np.zeros(fields, bool))


def proposals(measurements: Measurements, orders: Array, odds: Odds) -> Iterator[tuple[Places, Array]]:
    """The places of each kind that has any, and their features."""
    energies, grid, stripes = measurements.energies, measurements.grid, measurements.spare
    stripes[0] = 0
    overlay_signs.measure_stripes(energies, orders, stripes)
    cadence = np.hstack([nearby(each, CYCLE // 2) for each in odds]).clip(-12, 12) / 2
    for kind in (STEP, FINE, RESTLESS):
        places = overlay_signs.places_of(kind, energies, orders, stripes, grid)
        if count := places.fields.size:
            own = overlay_signs.describe(places, energies, orders, stripes, grid)
            yield places, np.hstack([own, cadence[places.fields], np.eye(3)[[kind] * count]], dtype=np.float32)


def _lasting(odds: Array, fields: Array) -> Array:
    """Each place's odds, averaged with those of the places in the fields beside it."""
    beside = np.abs(fields - fields[:, None]) <= 1
    means: Array = (beside * odds).sum(axis=1) / beside.sum(axis=1)
    return means


def find(measurements: Measurements, orders: Array, odds: Odds, doubt: Array) -> Overlays:
    """The overlays in consecutive frames, given each one's field order. `doubt` is log odds against, by field."""
    grid = measurements.grid
    (areas, steps), stepping = none(grid, doubt.size), np.zeros(doubt.size)
    for places, features in proposals(measurements, orders, odds):
        fields, reach = places.fields, 0
        judged = network.outputs(network.layers_in(WEIGHTS), features, fields.size)[:, 0] - SURE - doubt[fields]
        if places.kind == RESTLESS:  # It was seen over a whole cycle, in which one step may be the likelier cause.
            taken, reach = _lasting(judged, fields) > nearby(stepping, CYCLE // 2).max(axis=1)[fields], CYCLE // 2 + 1
        else:
            taken, stepping[fields] = judged > 0, np.maximum(stepping[fields], judged)
            steps[fields[taken]] = True
        if taken.any():
            found = np.zeros_like(areas)
            found[fields[taken]] = grown(grid.to_map(places.cores[taken]), 0, *MARGINS)
            areas |= grown(found, reach)
    return Overlays(areas, steps)
