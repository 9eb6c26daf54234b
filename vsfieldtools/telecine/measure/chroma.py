"""Summing up chroma, which the model does not read."""

import numpy as np

from vsfieldtools.host.planes import Array
from vsfieldtools.telecine.energies import BOTTOM_BACK, BOTTOM_CHANGE, DETAIL, OWN, TOP_BACK, TOP_CHANGE
from vsfieldtools.telecine.grid import Grid


def totals(energies: Array, orders: Array, grid: Grid) -> tuple[Array, Array]:
    """By field, chroma's mean energy in its weave with the field before, and in its change from the one before that."""
    means = energies[:, :DETAIL, grid.starts[1] :].mean(axis=2, dtype=np.float64)
    top_first = orders[:, None] == 1
    weaves = np.where(top_first, means[:, [TOP_BACK, OWN]], means[:, [BOTTOM_BACK, OWN]])
    changes = np.where(top_first, means[:, [TOP_CHANGE, BOTTOM_CHANGE]], means[:, [BOTTOM_CHANGE, TOP_CHANGE]])
    return weaves.ravel(), changes.ravel()
