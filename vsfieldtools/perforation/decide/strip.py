"""Fitting the whole strip of film to a hole.

A gauge, a pitch and the side on which the picture lies predict the other holes and the film frame. Each such account is
scored in log odds against the edges in view, and so is the account that the film is of no known gauge.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.decide.film_frame import CHANCE, Expected, Span, best_span
from vsfieldtools.perforation.decide.gauges import GAUGES, Gauge
from vsfieldtools.perforation.measure.find_holes import Hole
from vsfieldtools.perforation.measure.strip_maps import Lines, Maps

PITCHES = 20 * 1.006 ** np.arange(600)  # Those that are tried, in working pixels.
OTHERS = np.array([-3, -2, -1, 1, 2, 3])  # Pitches to the other holes.
ANOTHER = np.array([1.0, 2.0, 4.0, 4.0, 2.0, 1.0])  # The log odds for each being there.
ALIKE, MISSING = 0.4, 0.5  # The share of a hole's own edges from which it is. Absence counts less: gates hide holes.
GLOW = 1.03  # Holes look this much larger than they are.
# The usual error in a hole's height, in its width if it is too wide, and if it is too narrow, as a gate can make it.
HEIGHT_ERROR, WIDTH_ERRORS = 0.06, (0.1, 0.3)
CUT_END = 1.6  # A hole with an end cut off fits almost any pitch, and so counts as this many errors out.
SIDE_ERROR = (0.08, 0.012)  # Of a frame's side: millimetres, and a share of the frame's width.
UNSEEN = 4.0  # The log odds against a frame that lies wholly outside the scan.
SMALL, TINY = 0.3, 0.06  # Shares of the scan: a frame is unlikely under the first, and not tried under the second.
NO_GAUGE = 4.0  # The log odds against film of no known gauge.
HOPELESS = 4.0  # An account whose holes fit this much worse than the best, or than even odds, is not tried further.
SHAPES = (1.15, 1.9)  # A frame's longer side over its shorter, from 9.5 mm to widescreen.


class Strip(NamedTuple):
    gauge: str  # Empty for none.
    frame: Box
    odds: float
    row: float  # The part of the odds that the other holes give.
    edges: int  # How many of the frame's sides show, or lie beyond the scan.


class _View(NamedTuple):
    """The maps with the film running down them, and the hole there, in working pixels."""

    level: Lines
    upright: Lines
    transposed: bool
    bounds: Array  # Left, right, top and bottom.
    sides: tuple[bool, ...]
    polarity: int


def _views(maps: Maps, hole: Hole) -> list[_View]:
    x, y = np.subtract(hole.box[:2], maps.origin)
    bounds = np.array([x, x + hole.box.width, y, y + hole.box.height]) / maps.factor
    return [
        _View(maps.level, maps.upright, False, bounds, hole.sides, hole.polarity),
        _View(maps.upright, maps.level, True, np.roll(bounds, 2), hole.sides[2:] + hole.sides[:2], hole.polarity),
    ]


def _middles(view: _View, heights: Array) -> Array:
    """Of the hole, for each height that it may have if an end is cut off."""
    top, bottom = view.bounds[2:]
    middles: Array = top + heights / 2 if view.sides[2] else bottom - heights / 2
    return middles


def _row(view: _View, heights: Array) -> Array:
    """By pitch, the log odds that the other holes give."""
    left, right, top, bottom = view.bounds
    steps = view.polarity * view.level.over(left + (right - left) / 5, right - (right - left) / 5).slopes
    ends = [scipy.ndimage.maximum_filter1d(way * steps, 5) for way in (1, -1)]
    seen = [end[int(np.clip(y, 0, steps.size - 1))] for end, y in zip(ends, (top, bottom), strict=True)]
    own = max(np.mean(seen, where=view.sides[2:]), 0.15)
    middles = _middles(view, heights)[:, None] + PITCHES[:, None] * OTHERS
    rows = np.rint([middles - heights[:, None] / 2, middles + heights[:, None] / 2]).astype(int)
    shown = (rows > 1) & (rows < steps.size - 2)
    found = np.array([end[at.clip(0, steps.size - 1)] for end, at in zip(ends, rows, strict=True)]) / own
    likeness = np.where(shown, found.clip(0, 1), 1).prod(axis=0) ** (1 / np.maximum(shown.sum(axis=0), 1)) - ALIKE
    odds: Array = (np.where(likeness > 0, likeness, MISSING * likeness) * ANOTHER * shown.mean(axis=0) ** 0.7).sum(
        axis=1
    )
    return np.where(1.3 * heights < PITCHES, odds, -np.inf)


def _of_holes(view: _View, gauge: Gauge) -> tuple[Array, Array, Array]:
    """By pitch: the log odds from the hole's shape and the other holes, from those alone, and the hole's middle."""
    width, height = np.diff(view.bounds)[::2]
    wide, high = (
        np.log(size / (GLOW * mm * PITCHES / gauge.pitch)) for size, mm in zip((width, height), gauge.hole, strict=True)
    )
    whole = all(view.sides[2:])
    heights = np.full(PITCHES.size, height) if whole else height / np.exp(high)
    errors = (
        high / HEIGHT_ERROR if whole else high.clip(0) / HEIGHT_ERROR + CUT_END,
        wide.clip(0) / WIDTH_ERRORS[0] + (wide.clip(max=0) / WIDTH_ERRORS[1] if all(view.sides[:2]) else 0),
    )
    row = _row(view, heights)
    area = (
        (PITCHES / gauge.pitch) ** 2
        * gauge.heights[1]
        * np.ptp(gauge.sides)
        / len(view.level.busy)
        / len(view.upright.busy)
    )
    small = np.where(area < TINY, np.inf, np.log(area / SMALL).clip(max=0) ** 2)
    return row - np.square(errors).sum(axis=0) / 2 - small - gauge.rarity, row, _middles(view, heights)


def _seen(start: float, stop: float, size: int) -> float:
    return float(np.clip(min(stop, size) - max(start, 0), 0, None) / (stop - start))


def _framed(
    view: _View, across: Expected | None, down: Expected | None, columns: Sequence[float], clear: Sequence[float]
) -> tuple[Span, Span]:
    """The frame's sides across and down. `columns` are a first guess, and those that are `clear` have no holes."""
    rows = best_span(view.level.over(*columns), down)
    sides = best_span(view.upright.over(rows.start, rows.stop), across, clear)
    return sides, best_span(view.level.over(sides.start, sides.stop), down)


def _strip(maps: Maps, view: _View, name: str, spans: tuple[Span, Span], odds: float, row: float) -> Strip:
    """The frame keeps just inside its edges."""
    (x, width), (y, height) = (
        (origin + maps.factor * (span.start + 2), maps.factor * (span.stop - span.start - 3))
        for origin, span in zip(maps.origin, spans[:: -1 if view.transposed else 1], strict=True)
    )
    plain = sum(not edge < CHANCE for span in spans for edge in span.edges)
    return Strip(name, Box(x, y, width, height), odds + spans[0].odds + spans[1].odds, row, plain)


def _in_gauge(
    maps: Maps, view: _View, gauge: Gauge, pitch: float, middle: float, odds: float, row: float
) -> Iterator[Strip]:
    """With the picture on each side of the hole."""
    scale, height, width = pitch / gauge.pitch, len(view.level.busy), len(view.upright.busy)
    slack = scale * (SIDE_ERROR[0] + SIDE_ERROR[1] * (gauge.sides[1] - gauge.sides[0]))
    heights, centre = (scale * gauge.heights[0], scale * gauge.heights[1]), None
    if gauge.offset is not None:  # The picture that is nearest the middle of the scan.
        centre = middle + pitch * (gauge.offset + round((height / 2 - middle) / pitch - gauge.offset))
    top = (height / 2 if centre is None else centre) - heights[0] / 2
    high = _seen(top, top + heights[0], height)
    for way, inner in ((1, view.bounds[1]), (-1, view.bounds[0])):
        left, right = sorted(inner + way * scale * np.array(gauge.sides))
        if (seen := high * _seen(left, right, width)) > 0.3:
            across = Expected((0.97 * (right - left), 1.02 * (right - left)), (left + right) / 2, slack)
            clear = sorted((inner - way * 2 if gauge.sides[0] > 0 else -way * np.inf, way * np.inf))
            spans = _framed(view, across, Expected(heights, centre, slack), (left, right), clear)
            yield _strip(maps, view, gauge.name, spans, odds - UNSEEN * (1 - seen), row)


def _in_no_gauge(maps: Maps, view: _View, row: float) -> Iterator[Strip]:
    """With the picture beside the hole, or else above or below it."""
    (left, right, top, bottom), width = view.bounds, len(view.upright.busy)
    beside = max((right - 3, width), (0, left + 3), key=lambda columns: columns[1] - columns[0])
    for columns in (beside, (0, width)):
        if columns[1] - columns[0] > width / 3:
            across, down = spans = _framed(view, None, None, columns, columns)
            shape = abs(np.log((across.stop - across.start + 1) / (down.stop - down.start + 1)))
            odds = row - NO_GAUGE - 4 * abs(shape - shape.clip(*np.log(SHAPES)))
            covers = across.start < (left + right) / 2 < across.stop and down.start < (top + bottom) / 2 < down.stop
            if np.isfinite(across.odds + down.odds) and not covers:
                yield _strip(maps, view, "", spans, odds, row)


def _pitches(view: _View, gauge: Gauge) -> list[tuple[float, float, float, float]]:
    """The likeliest, each with the hole's middle and the odds of `_of_holes`."""
    odds, row, middles = _of_holes(view, gauge)
    # With no other hole in view the pitch is only roughly known, so others near the best are tried too.
    picks = {int(odds.argmax()), *(odds.argmax() + np.arange(-24, 25, 8)).clip(0, odds.size - 1).tolist()}
    picks = picks if all(view.sides[2:]) or row.max() > 0 else set(range(int(odds.argmax()), odds.size, 12)[:16])
    return [(PITCHES[k], middles[k], odds[k], row[k]) for k in sorted(picks) if odds[k] > odds.max() - 2]


def accounts(maps: Maps, hole: Hole | None, named: str | None, most: int) -> list[Strip]:
    """The best first. The frame is sought in the `most` gauges and pitches that fit the holes best.

    A gauge that is named is the only one tried.
    """
    if hole is None:
        nowhere = Hole(Box(-9 * maps.factor, -9 * maps.factor, 1, 1), (True,) * 4, 1, 0, 0)
        found = [strip for view in _views(maps, nowhere) for strip in _in_no_gauge(maps, view, 0)]
        return sorted(found, key=lambda strip: -strip.odds)
    views, gauges = _views(maps, hole), [gauge for gauge in GAUGES if named in (None, gauge.name)]
    tried = [(view, gauge, *each) for view, gauge in itertools.product(views, gauges) for each in _pitches(view, gauge)]
    tried.sort(key=lambda each: -each[4])
    least = -np.inf if named or not tried else max(0, tried[0][4]) - HOPELESS
    fits = (list(_in_gauge(maps, *each)) for each in tried if each[4] > least)
    found = [strip for strips in itertools.islice(filter(None, fits), most) for strip in strips]
    for view in () if named else views:
        row = _row(view, np.full(PITCHES.size, height := np.diff(view.bounds)[2]))
        found += _in_no_gauge(maps, view, float(row[2 * height < PITCHES].max(initial=0)))
    return sorted((strip for strip in found if np.isfinite(strip.odds)), key=lambda strip: -strip.odds)
