"""Placing the sides of the film frame, one axis at a time, on edges near where they are expected."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.strip_maps import Lines

EDGE = 2.0  # The log odds that a side gains from an edge all along it.
CHANCE = 0.3  # Picture has edges that score up to this, out of 1.
OFF_SCAN = 0.25  # What a side scores at the scan's border.
INSIDE = 4  # Working pixels from a side, within which an edge is that side's own.
NEAR = 0.05  # Of the frame. A further edge this near inside a side is the picture's, and that side the frame line's.
RULED, CROSSED = 0.72, 8.0  # A picture seldom has a stronger edge right across it; and the log odds for each unit more.
PICTURE = 3.5  # The log odds for a frame that holds a scan's height of picture.
EMPTY, REBATE = 0.2, 2.0  # A row that is less busy than this is rebate, and counts up to so many times against a frame.
BORDER, BAND = 2.0, 0.08  # The log odds for an edge with picture inside and none outside, over this share of the frame.
SMALLEST = 0.2  # Of the scan, for a frame of no known size.


class Expected(NamedTuple):
    """Of two opposite sides, in working pixels."""

    sizes: tuple[float, float]  # The least and the most between them.
    middle: float | None  # None if it may be anywhere.
    slack: float  # The usual error of a side.


class Span(NamedTuple):
    start: int
    stop: int
    odds: float
    edges: tuple[float, float]  # From 0 to 1, how plainly each side shows. NaN at the scan's border.


def _edges(lines: Lines) -> Array:
    """By row, how much of an edge it is: one that steps one way, or one with more slope than the rows round it."""
    found = np.maximum(np.abs(lines.slopes), 1.5 * (lines.sizes - scipy.ndimage.median_filter(lines.sizes, 13)))
    found[found < scipy.ndimage.maximum_filter1d(found, 3)] *= 0.7
    plain: Array = 0.9 * np.sqrt(found.clip(0, 1) * found.clip(0, CHANCE) / CHANCE)
    return plain


def _candidates(edges: Array, expected: Expected | None) -> tuple[Array, Array]:
    """The rows to try for the first side and for the second."""
    if expected is None or expected.middle is None:
        peaks = np.flatnonzero(edges == scipy.ndimage.maximum_filter1d(edges, 3))
        rows = np.union1d([0, edges.size - 1], peaks[np.argsort(-edges[peaks])][:40])
        if expected:  # The other side may not show.
            beside = np.concatenate([rows - expected.sizes[1], rows + expected.sizes[1]])
            rows = np.union1d(rows, beside.clip(0, edges.size - 1).astype(int))
        return rows, rows
    reach = np.arange(-int(4 * expected.slack) - 2, int(4 * expected.slack) + 3)
    first, second = (
        np.unique((round(expected.middle + way * sum(expected.sizes) / 4) + reach).clip(0, edges.size - 1))
        for way in (-1, 1)
    )
    return first, second


def _surprise(first: Array, second: Array, last: int, expected: Expected) -> Array:
    """In log odds. A side at the border of the scan may lie anywhere beyond it."""
    (least, most), middle, slack = expected
    sizes, cut = second - first, (first == 0) | (second == last)
    odd = np.maximum(sizes - most, 0) + np.maximum(least - sizes, 0) * np.where(cut, 0.15 * (middle is None), 1)
    aside = 0.0
    if middle is not None:
        aside = (first + second - np.clip(middle + np.array([-1, 1]) * (least + most) / 4, 0, last).sum()) / 2
    surprise: Array = 2 * np.log1p((np.square(odd) + np.square(aside)) / (3 * slack) ** 2)
    return surprise


def best_span(lines: Lines, expected: Expected | None, clear: Sequence[float] = (-np.inf, np.inf)) -> Span:
    """The two rows that bound the frame, among those that are `clear` of the holes."""
    edges, last = _edges(lines), lines.busy.size - 1
    edges[[0, last]] = OFF_SCAN
    first, second = _candidates(edges, expected)
    first, rows, size = first[:, None], np.arange(last + 1), expected.sizes[1] if expected else 0.8 * last
    busy, band = np.cumsum(lines.busy), max(INSIDE, round(BAND * size))
    rise = edges * (busy[(rows + band).clip(max=last)] - 2 * busy + busy[(rows - band).clip(0)]) / band
    picture = np.cumsum(np.clip(REBATE * (lines.busy / EMPTY - 1), -REBATE, 1)) / last
    odds = EDGE * (edges[first] + edges[second] - 2 * CHANCE) + BORDER * (rise[first] - rise[second])
    odds += PICTURE * (picture[second] - picture[first])
    # By first side and row, the strongest edge from just inside the one to just before the other.
    inner = np.maximum.accumulate(np.where(rows >= first + INSIDE, edges, 0), axis=1)[:, (second - INSIDE).clip(0)]
    if expected:
        near = max(1, round(NEAR * size))
        nearby = scipy.ndimage.maximum_filter1d(np.pad(edges[1:-1], (1, near + INSIDE)), near, origin=-(near // 2))
        inside = nearby[first + INSIDE].clip(CHANCE) + nearby[(second - INSIDE - near + 1).clip(0)].clip(CHANCE)
        odds -= 0.7 * EDGE * (inside - 2 * CHANCE) + CROSSED * (inner - RULED).clip(0)
        odds -= _surprise(first, second, last, expected)
    else:
        odds -= 1.5 * EDGE * (inner - CHANCE).clip(0)
    odds[(first < clear[0]) | (second > clear[1])] = -np.inf
    odds[second - first < (3 * INSIDE if expected else SMALLEST * last)] = -np.inf
    row, column = np.unravel_index(odds.argmax(), odds.shape)
    start, stop = int(first[row, 0]), int(second[column])
    plain = (edges[start] if start else np.nan, edges[stop] if stop < last else np.nan)
    return Span(start, stop, float(odds[row, column]), plain)
