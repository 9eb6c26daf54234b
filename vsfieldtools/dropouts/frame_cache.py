"""The pictures that are being searched and those near them. All lanes share them, so each is summarised once."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vsfieldtools.dropouts.suspects import CELL, summarise
from vsfieldtools.kernels.arrays import Array

SAMPLE_STEP = 64  # One row in this many tells most frames apart, without handing over the GIL as numpy does.


class _Place:
    def __init__(self, index: int) -> None:
        self.index, self.readers, self.filled = index, 0, False
        self.filling = threading.Lock()


class FrameCache:
    """Pictures at 8 bits with their cells and noise, by place. No more than `size` may be in use at once."""

    def __init__(self, size: int, height: int, cells: int) -> None:
        self.pictures = np.empty((size, height, cells * CELL), np.uint8)
        self.cells, self.noises = np.empty((size, 2, height, cells), np.int16), [0.0] * size
        self._samples, self._lock = [b""] * size, threading.Lock()
        self._places: dict[int, _Place] = {}  # By the picture's number, the longest unused first.

    def _free_index(self) -> int:
        if len(self._places) < len(self.pictures):
            return len(self._places)
        return self._places.pop(next(n for n, place in self._places.items() if not place.readers)).index

    def _reserve(self, numbers: Sequence[int]) -> dict[int, _Place]:
        with self._lock:
            for n in sorted(numbers, key=lambda n: n not in self._places):  # So that none that is wanted has to go.
                place = self._places.pop(n) if n in self._places else _Place(self._free_index())
                self._places[n] = place
                place.readers += 1
            return {n: self._places[n] for n in numbers}

    def _fill(self, index: int, samples: Array, shift: int) -> None:
        picture, width = self.pictures[index], samples.shape[1]
        if shift:
            np.right_shift(samples, shift, out=picture[:, :width], casting="unsafe")
        else:
            picture[:, :width] = samples
        picture[:, width:] = picture[:, width - 1 : width]
        self.noises[index] = summarise(picture, self.cells[index])
        self._samples[index] = picture[SAMPLE_STEP // 2 :: SAMPLE_STEP].tobytes()

    @contextlib.contextmanager
    def holding(self, numbers: Sequence[int], read: Callable[[int], Array], shift: int) -> Iterator[dict[int, int]]:
        """The place of each of these pictures. `read` gives a missing one, which is `shift` bits deeper than 8."""
        places = self._reserve(numbers)
        try:
            for n, place in reversed(places.items()):  # Another lane is likely to be busy with the earlier ones.
                if not place.filled:
                    with place.filling:
                        if not place.filled:
                            self._fill(place.index, read(n), shift)
                            place.filled = True
            yield {n: place.index for n, place in places.items()}
        finally:
            with self._lock:
                for place in places.values():
                    place.readers -= 1

    def is_repeat(self, one: int, other: int) -> bool:
        """Whether two places have the same picture, noise and all, as where a capture has made up for a lost one."""
        alike = self._samples[one] == self._samples[other] and self.noises[one] >= 1
        return bool(alike and np.array_equal(self.pictures[one], self.pictures[other]))
