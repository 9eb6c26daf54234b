"""Measuring how far the film has turned, on short pieces of all the straight edges that move with it.

They are found in the reference frame, whatever they belong to: holes, the film's edges, a sound track, frame lines.
Those that do not keep their place on the film in a few other frames are the picture's or the gate's, and are dropped.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.measure.find_holes import reduced
from vsfieldtools.perforation.measure.hole_edges import AXIS, PIECES, START, STOP
from vsfieldtools.perforation.measure.pan import Pan, turning
from vsfieldtools.perforation.measure.tracker import Tracker, floats

WORKING_SIZE = 900  # Pixels along the longer side, at which edges are sought.
BANDS = 24  # An edge is one part in this many of that side long, or else most of a hole's side.
STRAIGHT = 2.5  # Its slope is this many times the slope's scatter along it.
TRIED, KEPT, FEWEST = 700, 200, 6
SAMPLES = 24  # Along each edge.
LARGEST_TURN, LARGEST_TILT = 1.5, 3.5  # Degrees: from the reference frame, and of that.
USUAL_TURN, TURN_COST = 0.05, 0.15  # Degrees; and what one costs in the rough search, where a perfect fit scores 0.8.
HOLE_TILT = 1.0  # Degrees by which a worn hole may look askew on the film.
TILT_SAMPLES = 5
HOLE_VOTES = 2  # The hole counts as this many pairs of edges that are a scan apart.
ANGLES = np.arange(-LARGEST_TILT, LARGEST_TILT, 0.005)
INNER, OUTER = 0.45, 0.55  # Of a film frame or a hole, each way from its middle: inside its edges, and beyond them.
FAINT = 0.06  # Of an edge's step in the reference frame.
REVERSED = 0.3  # What a step counts for if it goes the other way, as beside a picture that has turned dark.
STILL = 0.5  # An edge that moves by under this share of the film's weave is the scanner's.
LEAST_SCATTER = 0.05  # Of an edge, in pixels.
CHANCE = 1.0  # An edge of the film strays by under this many pixels, at the working size.


class Edges(NamedTuple):
    axes: Array  # 0 for an upright edge, which tells x.
    places: Array  # Its middle, as x and y.
    steps: Array  # Signed.
    weights: Array
    loose: Array  # Whether it is the picture's, which may wander on the film.

    def chosen(self, which: Array) -> "Edges":
        return Edges(*(each[which] for each in self))


class Lines(NamedTuple):
    edges: Edges
    length: int
    blur: float
    pivot: Array  # The point that the hole's pan holds still, in the reference frame.
    middle: Array
    tilt: float = 0.0  # Of the reference frame, in degrees clockwise.

    @property
    def levers(self) -> Array:
        """How far each edge moves as the film turns by a degree."""
        arms = self.edges.places - self.pivot
        return np.radians(np.where(self.edges.axes, arms[:, 0], -arms[:, 1]))

    @property
    def upright_pivot(self) -> Array:
        place: Array = turning(-self.tilt) @ (self.pivot - self.middle) + self.middle
        return place

    def _slopes(self, picture: Array, shift: Array, reach: int, step: int = 1) -> tuple[Array, Array]:
        """By edge, the picture's slope across it at each step within reach, as a share of the edge's own; and how far
        the middle one of those lies beyond the edge moved by a shift."""
        axes, places, steps, *_ = self.edges
        across, along = ((places + shift)[np.arange(len(axes)), k] for k in (axes, 1 - axes))
        margin = int(3 * self.blur / step) + 1
        first = (
            np.floor(across).astype(int)[:, None, None] + step * np.arange(-reach - margin, reach + margin + 1)[:, None]
        )
        second = (along[:, None, None] + np.linspace(-0.5, 0.5, SAMPLES // step + 2) * self.length).astype(int)
        upright, (height, width) = axes[:, None, None] == 0, picture.shape
        rows, columns = np.where(upright, second, first), np.where(upright, first, second)
        levels = floats(picture[rows.clip(0, height - 1), columns.clip(0, width - 1)]).mean(axis=2)
        slopes = scipy.ndimage.gaussian_filter1d(levels, max(self.blur / step, 0.6), order=1)[:, margin:-margin]
        slopes /= step * steps[:, None]
        return np.maximum(slopes, -REVERSED * slopes), np.floor(across) + 0.5 - across

    def offsets(self, picture: Array, shifts: Array) -> tuple[Array, Array]:
        """How far each edge lies beyond where its shift puts it, or NaN; and its step as a share of its own."""
        reach = int(2 * self.blur) + 2
        slopes, beyond = self._slopes(picture, shifts, reach)
        peaks = slopes.argmax(axis=1)
        before, top, after = (slopes[np.arange(len(peaks)), (peaks + k).clip(0, 2 * reach)] for k in (-1, 0, 1))
        found = (peaks > 0) & (peaks < 2 * reach) & (top > FAINT)
        return np.where(
            found, beyond + peaks - reach + (after - before) / (4 * top - 2 * before - 2 * after + 1e-9), np.nan
        ), top

    def turn(self, picture: Array, shift: Array) -> tuple[float, Array, float]:
        """Degrees from the reference frame, how far each edge strays from that, and its standard error in degrees.

        The picture's edges may all have moved a little beside the hole, as they do in an unsteady camera.
        """
        if len(self.edges.axes) < FEWEST:
            return 0.0, self.edges.steps * np.nan, np.inf
        levers, axes, loose, step = self.levers, self.edges.axes, self.edges.loose, max(1, int(self.blur))
        reach = int(LARGEST_TURN * np.abs(levers).max() / step) + 2
        slopes = self._slopes(picture, shift, reach, step)[0]
        slopes *= self.edges.weights[:, None] / self.edges.weights.mean() / (slopes + 0.3)
        trials = np.linspace(-LARGEST_TURN, LARGEST_TURN, 2 * reach + 1)
        scores = np.take_along_axis(slopes, reach + np.rint(levers[:, None] * trials / step).astype(int), 1).mean(
            axis=0
        )
        rough = trials[(scores - TURN_COST * np.abs(trials)).argmax()]
        moves = rough * (self.edges.places - self.pivot)[:, ::-1] * np.radians([-1, 1])
        offsets, shares = self.offsets(picture, shift + moves)
        seen = np.isfinite(offsets)
        if seen.sum() < max(FEWEST, len(seen) / 5):
            return 0.0, offsets * np.nan, np.inf
        terms, fit = np.column_stack([levers, loose & (axes == 0), loose & (axes == 1)])[seen], np.zeros(3)
        for _ in range(6):
            strays = offsets[seen] - terms @ fit
            limit = min(5 * max(np.median(np.abs(strays)), LEAST_SCATTER), 2 * CHANCE * self.blur)
            weights = (self.edges.weights * np.minimum(shares, 1))[seen] * np.maximum(0, 1 - (strays / limit) ** 2) ** 2
            normal = np.einsum("k,ki,kj->ij", weights, terms, terms) + np.eye(3) * (1e-3 * weights.sum() + 1e-9)
            fit = np.linalg.solve(normal, np.einsum("k,ki->i", weights * offsets[seen], terms))
        offsets[seen] -= terms @ fit
        variance = (
            np.sum(weights * offsets[seen] ** 2) / max(np.count_nonzero(weights) - 3, 1) * np.linalg.inv(normal)[0, 0]
        )
        return float(rough + fit[0]), offsets, float(np.sqrt(variance))

    def straightened(self, picture: Array, pan: Pan) -> Pan:
        """A pan that holds the hole still, with the film's angle taken out too."""
        shift = -np.array(pan[:2])
        turn, _, error = self.turn(picture, shift)
        turn /= 1 + (error / USUAL_TURN) ** 2  # With little to go by, the film is taken to lie as it did.
        angle = -self.tilt - turn
        x, y = self.upright_pivot - turning(angle) @ (self.pivot + shift - self.middle) - self.middle
        return pan._replace(x=float(x), y=float(y), angle=angle)


def _straight_edges(picture: Array, factor: int, length: int) -> Edges:
    """The straightest, of that many working pixels."""
    small, found = np.nan_to_num(reduced(picture, factor), posinf=0, neginf=0), []
    floor = float(np.ptp(np.quantile(small, (0.01, 0.99)))) / 400 + 1e-9
    for axis, turned in enumerate((small.T, small)):
        slopes = scipy.ndimage.gaussian_filter(turned, 1, order=(1, 0))[:, : turned.shape[1] // length * length]
        bands = slopes.reshape(len(slopes), -1, length)
        means = bands.mean(axis=2)
        scores = np.abs(means) / (bands.std(axis=2) + floor)
        tops = (np.abs(means) == scipy.ndimage.maximum_filter1d(np.abs(means), 5, axis=0)) & (scores > STRAIGHT)
        tops[:3] = tops[-3:] = False
        for row, band in np.argwhere(tops).tolist():
            place = (factor * (row + 0.5), factor * length * (band + 0.5))
            found.append((axis, *place[:: -1 if axis else 1], means[row, band] / factor, scores[row, band]))
    table = np.array(sorted(found, key=lambda edge: -edge[-1])[:TRIED]).reshape(-1, 5)
    return Edges(table[:, 0].astype(int), table[:, 1:3], table[:, 3], np.ones(len(table)), np.ones(len(table), bool))


def _hole_tilt(tracker: Tracker) -> tuple[float, float]:
    """What the hole's own sides say, and about how far that may be out, in degrees."""
    lengths, level = tracker.sides[:, STOP] - tracker.sides[:, START], tracker.sides[:, AXIS] == 1
    slopes = np.polyfit(np.arange(PIECES) / PIECES, tracker.shape.T, 1)[0] / lengths * np.where(level, 1, -1)
    tilt = np.degrees(np.average(slopes, weights=lengths**3 * ~tracker.short_sides))
    return float(np.clip(tilt, -LARGEST_TILT, LARGEST_TILT)), max(HOLE_TILT, np.degrees(0.5 / lengths.max()))


def _votes(edges: Edges, closeness: float, turn: float) -> Array:
    """For each of the `ANGLES`, the pairs of edges that are in line at it, those far apart counting most."""
    first, second = np.triu_indices(len(edges.axes), 1)
    apart, axes = edges.places[second] - edges.places[first], edges.axes[first]
    along, aside = np.where(axes, apart[:, 0], apart[:, 1]), np.where(axes, apart[:, 1], -apart[:, 0])
    alike = (axes == edges.axes[second]) & (edges.steps[first] * edges.steps[second] > 0)
    alike &= np.abs(aside) < np.radians(LARGEST_TILT) * np.abs(along)
    along, aside = along[alike].astype("f"), aside[alike].astype("f")
    slopes = np.tan(np.radians(ANGLES + turn)).astype("f")[:, None]
    votes: Array = (np.abs(along) / (1 + np.square((aside - slopes * along) / closeness))).sum(axis=1)
    return votes


def _located(lines: Lines, picture: Array) -> Edges:
    """The edges, to a fraction of a pixel."""
    edges, (offsets, shares) = lines.edges, lines.offsets(picture, np.zeros(2))
    edges = edges._replace(places=edges.places + offsets[:, None] * np.eye(2)[edges.axes], steps=edges.steps * shares)
    return edges.chosen(np.isfinite(offsets))


def _inside(places: Array, box: Box | Array, reach: float) -> Array:
    inside: Array = (np.abs(places - box[:2] - np.divide(box[2:], 2)) < np.multiply(box[2:], reach)).all(axis=1)
    return inside


def _tilt(lines: Lines, samples: Sequence[tuple[Array, Array]], tracker: Tracker, frame: Box | None) -> float:
    """Of the first picture, from the long edges of them all. A picture that wanders on the film still has its sides in
    line. A horizon says nothing of how the film lies, so the inside of the frame is left out."""
    factor, (rough, doubt) = int(lines.blur), _hole_tilt(tracker)
    votes = HOLE_VOTES * max(samples[0][0].shape) / (1 + ((ANGLES - rough) / doubt) ** 2)
    for picture, shift in samples[:TILT_SAMPLES]:
        turn, _, error = lines.turn(picture, shift)
        edges = _located(lines._replace(edges=_straight_edges(picture, factor, lines.length // factor)), picture)
        outside = ~_inside(edges.places - shift, frame or Box(0, 0, 0, 0), INNER)
        votes += _votes(edges.chosen(outside), CHANCE * factor / 2, turn / (1 + (error / USUAL_TURN) ** 2))
    return float(ANGLES[votes.argmax()])


def learn_lines(samples: Sequence[tuple[Array, Array]], tracker: Tracker, home: Array, frame: Box | None) -> Lines:
    """From pictures and how far the hole has moved in each. The first is the reference frame, in which the hole
    is at `home` and the film frame is `frame`."""
    picture = samples[0][0]
    factor = max(1, round(max(picture.shape) / WORKING_SIZE))
    length = max(10, int(min(max(picture.shape) / BANDS, min(tracker.box[2:]) / 2) / factor))
    edges = _straight_edges(picture, factor, length)
    lines = Lines(edges, length * factor, float(factor), tracker.pivot + home, np.array(picture.shape[::-1]) / 2)
    edges, hole = _located(lines, picture), np.add(tracker.box, (*home, 0, 0))
    loose = (_inside(edges.places, frame, OUTER) if frame else True) & ~_inside(edges.places, hole, OUTER)
    lines = lines._replace(edges=edges._replace(loose=loose))
    if len(others := samples[1:]) and len(lines.edges.axes) >= FEWEST:
        weave = np.abs([shift for _, shift in others]).mean(axis=0)[lines.edges.axes]
        moves = np.median(
            np.nan_to_num(np.abs([lines.offsets(each, np.zeros(2))[0] for each, _ in others]), nan=1e3), axis=0
        )
        lines = lines._replace(edges=lines.edges.chosen(~(moves < STILL * weave - LEAST_SCATTER)))
    for _ in range(2):
        if not others or len(lines.edges.axes) < FEWEST:
            break
        strays = np.abs([lines.turn(*sample)[1] for sample in others])
        usual = np.quantile(np.nan_to_num(strays, nan=1e3), 0.7, axis=0, method="nearest")
        edges = lines.edges._replace(weights=1 / (usual + 3 * LEAST_SCATTER * factor) ** 2)
        lines = lines._replace(edges=edges.chosen(usual <= max(CHANCE * factor**0.5, np.sort(usual)[: 3 * FEWEST][-1])))
    lines = lines._replace(edges=lines.edges.chosen(np.argsort(-lines.edges.weights, kind="stable")[:KEPT]))
    return lines._replace(tilt=_tilt(lines, samples, tracker, frame))
