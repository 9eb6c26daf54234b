"""All that is measured of one frame."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.dropouts.measure import maps
from vsfieldtools.dropouts.measure.references import MATE, Neighbours, Picture, lined_up
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array


class Comparison(NamedTuple):
    """The maps are in half levels, by row and cell."""

    own: Picture
    neighbours: Neighbours
    lined: Array  # By reference and parity, the padded field moved to fit.
    vectors: Array  # Likewise.
    sums: Array
    strength: Array
    way: Array
    misfit: Array
    noise: float  # The typical cell's misfit.


class Comparer:
    """Has the memory for one comparison at a time."""

    def __init__(self, height: int, width: int) -> None:
        cells = -(-width // maps.CELL)
        self._lined = np.zeros((MATE + 1, 2, *motion.padded_shape((height + 1) // 2, width)), np.uint8)
        self._sums = np.empty((height, cells + 1, maps.MAPS), np.int16)
        self._plain = np.empty((3, height, cells), np.int16)

    def compared(self, own: Picture, neighbours: Neighbours) -> Comparison:
        vectors = lined_up(own, neighbours.pictures, self._lined)
        before, after, earlier, later = neighbours.pictures
        # Near a clip's end one frame stands for two, and must not vouch twice for what stays in place.
        others = (before, after, after if earlier is before else earlier, before if later is after else later)
        colours, fields = np.stack([own.colour, before.colour, after.colour]), tuple(each.fields for each in others)
        maps.compare(own.fields, fields, self._lined, colours, vectors, self._sums, self._plain)
        strength, way, misfit = self._plain
        noise = float(np.median(misfit[::7, ::5]))
        return Comparison(own, neighbours, self._lined, vectors, self._sums, strength, way, misfit, noise)
