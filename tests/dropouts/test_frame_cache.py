"""The pictures that the dropout search's lanes share."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from vsfieldtools.dropouts.frame_cache import FrameCache

PICTURES = np.random.default_rng(0).integers(0, 1024, (60, 12, 21), np.uint16)


def test_consecutive_windows_read_each_picture_once():
    cache, reads = FrameCache(7, 12, 3), []
    for first in range(50):
        with cache.holding(range(first, first + 7), lambda n: reads.append(n) or PICTURES[n], 2) as places:
            assert len(set(places.values())) == 7
    assert Counter(reads) == Counter(range(56))


def test_lanes_that_jump_about_never_lose_a_picture_that_they_hold():
    cache = FrameCache(4 * 7, 12, 3)

    def intact(first):
        with cache.holding(range(first, first + 7), PICTURES.__getitem__, 2) as places:
            return all(np.array_equal(cache.pictures[k, :, :21], PICTURES[n] >> 2) for n, k in places.items())

    with ThreadPoolExecutor(4) as lanes:
        assert all(lanes.map(intact, np.random.default_rng(1).integers(0, 54, 400).tolist()))


def test_a_failed_read_leaves_its_place_free_and_empty():
    cache = FrameCache(1, 12, 3)
    with pytest.raises(IndexError), cache.holding([3], lambda _: PICTURES[99], 2):
        pass
    for n in (3, 4):
        with cache.holding([n], PICTURES.__getitem__, 2):
            assert np.array_equal(cache.pictures[0, :, :21], PICTURES[n] >> 2)
