"""Where the measured blocks lie in the picture."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.measure.thumbnails import CELL

MOST_BOXES = 3  # Overlays that are mended apart; any more share a box.
PACKED = 4 * MOST_BOXES


class Grid(NamedTuple):
    """A field's blocks are numbered row by row, luma first and then each chroma plane."""

    side: int  # Of a block, in thumbnail cells.
    shapes: list[tuple[int, int]]  # By plane, the rows and columns of blocks.
    reach: tuple[int, int]  # The rows and columns of luma blocks that a chroma block covers.
    inner: range  # The luma blocks clear of a tape's data lines at the top and its head switching at the bottom.

    @property
    def starts(self) -> list[int]:
        """Each plane's first block, and then the number of blocks."""
        return [sum(rows * columns for rows, columns in self.shapes[:plane]) for plane in range(len(self.shapes) + 1)]

    def sides(self) -> Iterator[Array]:
        """The inner blocks in the left, right, top and bottom third of the picture, if it is large enough."""
        blocks = np.array(self.inner).reshape(-1, self.shapes[0][1])
        rows, columns = (size // 3 for size in blocks.shape)
        if min(rows, columns) >= 2:
            yield from (
                part.ravel() for part in (blocks[:, :columns], blocks[:, -columns:], blocks[:rows], blocks[-rows:])
            )

    def to_map(self, flags: Array) -> Array:
        """Flags by field and block, as a map of luma blocks for each field. Chroma counts where luma shows nothing."""
        starts, (rows, columns), (down, across) = self.starts, self.shapes[0], self.reach
        luma: Array = flags[:, : starts[1]].reshape(-1, rows, columns)
        if len(self.shapes) == 1:
            return luma
        chroma = flags[:, starts[1] :].reshape(-1, 2, *self.shapes[1]).any(axis=1) & ~self._reduced(luma)
        both: Array = luma | chroma.repeat(down, 1).repeat(across, 2)[:, :rows, :columns]
        return both

    def _reduced(self, maps: Array) -> Array:
        down, across = self.reach
        small = np.zeros((len(maps), *self.shapes[1]), bool)
        for y, x in np.ndindex(down, across):
            part = maps[:, y::down, x::across]
            small[:, : part.shape[1], : part.shape[2]] |= part
        return small

    def to_flags(self, maps: Array) -> Array:
        """Every block, of any plane, that the maps touch."""
        planes = [maps] + ([self._reduced(maps)] * 2 if len(self.shapes) > 1 else [])
        return np.concatenate([plane.reshape(len(maps), plane.shape[1] * plane.shape[2]) for plane in planes], axis=1)

    def packed(self, area: Array) -> list[int]:
        """A map as the numbers of a few boxes of pixels, one above another, which may reach outside the frame."""
        if not area.any():
            return [0] * PACKED
        rows, size = np.flatnonzero(area.any(axis=1)), self.side * CELL
        gaps = np.diff(rows)
        splits = sorted(k + 1 for k in np.argsort(-gaps, kind="stable")[: MOST_BOXES - 1] if gaps[k] > 1)
        numbers: list[int] = []
        for band in np.split(rows, splits):
            columns = np.flatnonzero(area[band].any(axis=0))
            x, y, right, bottom = (size * int(k) for k in (columns[0], band[0], columns[-1] + 1, band[-1] + 1))
            numbers += (x, y, right - x, bottom - y)
        return numbers + [0] * (PACKED - len(numbers))


def unpacked(numbers: Sequence[int]) -> list[Box]:
    """The boxes that `Grid.packed` gave."""
    return [Box(*numbers[k : k + 4]) for k in range(0, PACKED, 4) if numbers[k + 2]]


def grown(maps: Array, *reaches: int) -> Array:
    """Flags spread along each axis by its reach."""
    result = maps.copy()
    for axis, reach in enumerate(reaches):
        turned = result.swapaxes(0, axis)
        done = 0
        while done < reach:  # Each pass can go as far again as all before it.
            step = min(done + 1, reach - done)
            turned[step:] |= turned[:-step]
            turned[:-step] |= turned[step:]
            done += step
    return result
