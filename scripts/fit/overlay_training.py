"""Training the model of overlays, on the places that the examples propose."""

from collections.abc import Iterator, Sequence

import numpy as np

from scripts.bench.material.chains import Random
from scripts.fit.adam import fitted
from scripts.fit.examples import Example
from scripts.fit.training import Table, backwards, grid_of, joined
from vsfieldtools.telecine.decide.evidence import model, overlays
from vsfieldtools.telecine.measure.features import describe
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.overlay_signs import FINE, RESTLESS, STEP

WIDTHS, STEPS, DECAY, JITTER = (64, 32, 1), 14000, 0.1, 0.05
OWN, STRAY = 0.6, 0.2  # A place is a caption's if the first share of its core is, and is not if under the second is.
OWN_WEIGHTS = {RESTLESS: 0.4, STEP: 4, FINE: 1}  # Restless places come in long runs, and a step is seen only once.


def _table(example: Example, gain: float) -> Iterator[Table]:
    energies, grid = example.energies * np.float32(gain**2), grid_of(*example.size)
    orders = np.full(len(energies), example.order)
    changed = grown(example.captions, 0, 1, 1)
    changing = changed & (np.roll(changed, 1, axis=0) | np.roll(changed, -1, axis=0))
    odds = model.odds(describe(energies, orders, grid.inner)[0], len(grid.inner))
    measurements = Measurements(
        energies, orders, orders, orders, grid, np.empty((2 * len(energies), energies.shape[2]), np.float32)
    )
    for places, features in overlays.proposals(measurements, orders, odds):
        maps, captions = grid.to_map(places.cores), changing if places.kind == RESTLESS else changed & ~changing
        share = (maps & captions[places.fields]).sum(axis=(1, 2)) / maps.sum(axis=(1, 2))
        weights = np.where(share > OWN, OWN_WEIGHTS[places.kind], share < STRAY)
        yield Table(features, *(each[:, None].astype(np.float32) for each in (share > OWN, weights)))


def tabulated(examples: Sequence[Example], random: Random) -> list[Table]:
    """Each as it is, and backwards with more or less contrast. The cadence model has to be fitted first."""
    versions = (
        (version, gain)
        for each in examples
        for version, gain in ((each, 1), (backwards(each), np.exp(random.normal(0, 0.4))))
    )
    return [table for version, gain in versions for table in _table(version, gain)]


def trained(tables: Sequence[Table]) -> list[np.ndarray]:
    return fitted(*joined(tables), WIDTHS, STEPS, DECAY, JITTER)
