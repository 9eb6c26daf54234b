"""PerfPan's own measure: how well two black-and-white pictures overlap, by whole pixels."""

from collections.abc import Iterator

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.pan import READABLE, UNREAD, Pan, limit_bits

HOLE_WEIGHT = 20  # A pixel in the reference's hole counts this many times one on its film.
EXHAUSTIVE = -1

type Step = tuple[int, int, float, int]  # The best x, y and score so far, and the radius searched next.


class Overlap:
    """Scores every pan of a picture against a reference at once. The middle entry is no pan."""

    def __init__(self, reference: Array, blank_threshold: float) -> None:
        self.down, self.across = (max(0, size // 4 - 1) for size in reference.shape)
        self._rows, self._columns = np.arange(-self.down, self.down + 1), np.arange(-self.across, self.across + 1)
        height, width = reference.shape
        self._size = [scipy.fft.next_fast_len(size, real=True) for size in (height + self.down, width + self.across)]
        self._spectrum = scipy.fft.rfft2(reference.astype(float), self._size)
        self._area = np.outer(height - np.abs(self._rows), width - np.abs(self._columns))
        self._white, self._least = self._whites(reference, 1), blank_threshold * self._area

    def _whites(self, picture: Array, sign: int) -> Array:
        """By pan, the white pixels in the part of the reference (1) or the frame (-1) that overlaps the other."""
        counts = picture
        for shifts in (sign * self._rows, sign * self._columns):
            sums = np.pad(counts.cumsum(axis=0, dtype=np.int32), ((1, 0), (0, 0)))
            counts = (sums[len(counts) + np.minimum(shifts, 0)] - sums[np.maximum(shifts, 0)]).T
        return counts

    def scores(self, picture: Array) -> Array:
        correlation = scipy.fft.irfft2(
            self._spectrum * scipy.fft.rfft2(picture.astype(float), self._size).conj(), self._size
        )
        both = np.rint(correlation[np.ix_(self._rows, self._columns)])
        white = self._whites(picture, -1)
        area = self._area
        total = HOLE_WEIGHT * (2 * both - self._white) + (area - self._white) - 2 * (white - both)
        fewest = np.minimum(np.minimum(white, area - white), np.minimum(self._white, area - self._white))
        return np.where((fewest < self._least) | (fewest == 0), UNREAD, total / area)

    def climb(self, scores: Array, max_search: int) -> Iterator[Step]:
        """Go uphill from no pan. At a top, look further round it, up to `max_search` pixels."""
        y, x, radius = self.down, self.across, max(scores.shape) if max_search == EXHAUSTIVE else 1
        while True:
            yield x - self.across, y - self.down, float(scores[y, x]), radius
            top, left = max(0, y - radius), max(0, x - radius)
            around = scores[top : y + radius + 1, left : x + radius + 1]
            if around.max() > scores[y, x]:
                row, column = divmod(int(around.argmax()), around.shape[1])
                y, x, radius = top + row, left + column, 1
            elif around.shape != scores.shape and radius < max_search:
                radius += 1
            else:
                return

    def pan(self, step: Step, perfect: float) -> Pan:
        """`perfect` is the reference's score against itself."""
        x, y, score, _ = step
        limit = limit_bits(x, y, self.across, self.down)
        return Pan(x, y, score, limit, float(np.clip(score / perfect, 0, READABLE / 2 if limit else 1)))
