"""A frame's damage, as a table with a line for each damaged stretch of a row."""

from enum import IntEnum

import numpy as np

from vsfieldtools.kernels.arrays import Array

# The error is the sum of squares, in 8-bit levels. The shift is how many of its own rows a field has jumped down.
SEGMENT = np.dtype([("row", "i4"), ("left", "i4"), ("right", "i4"), ("kind", "i2"), ("shift", "i2"), ("error", "f4")])


class Kind(IntEnum):
    """The model tells the first five apart."""

    STREAK = 0
    REPEATED_LINES = 1
    BAND = 2
    COLOUR = 3
    BLOCK = 4
    SPECK = 5
    BLANK_FIELD = 6
    JUMP = 7
    MARKED = 8

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def table(rows: Array, **columns: Array | float) -> Array:
    segments = np.zeros(len(rows), SEGMENT)
    segments["row"] = rows
    for name, values in columns.items():
        segments[name] = values
    return segments


def places(segments: Array) -> list[tuple[int, int, int]]:
    found: list[tuple[int, int, int]] = segments[["row", "left", "right"]].tolist()
    return found


def within(segments: Array, allowed: Array) -> Array:
    """The parts of the segments that lie on allowed pixels."""
    parts = []
    for k, (y, left, right) in enumerate(places(segments)):
        line = allowed[y, left:right]
        spans = [(0, line.size)] if line.all() else np.flatnonzero(np.diff(line, prepend=0, append=0)).reshape(-1, 2)
        parts += [(k, left + start, left + stop) for start, stop in spans]
    whose, lefts, rights = np.array(parts, np.int64).reshape(-1, 3).T
    cut: Array = segments[whose]
    cut["error"] *= (rights - lefts) / (cut["right"] - cut["left"])
    cut["left"], cut["right"] = lefts, rights
    return cut


def beside(marks: Array, wide: Array) -> Array:
    """The marks that whole damaged rows do not account for. A field that has jumped may have marks too."""
    covered = np.isin(marks["row"], wide["row"][(wide["kind"] != Kind.COLOUR) & (wide["kind"] != Kind.JUMP)])
    covered |= (marks["kind"] == Kind.COLOUR) & np.isin(marks["row"], wide["row"][wide["kind"] == Kind.COLOUR])
    for parity in range(2):
        if (jumped := wide[(wide["kind"] == Kind.JUMP) & (wide["row"] & 1 == parity)]).size:
            edge = np.minimum(marks["row"], jumped["row"].max() - marks["row"]) <= 2 * abs(jumped["shift"][0])
            covered |= edge & (marks["row"] & 1 == parity)
    others: Array = marks[~covered]
    return others


def kinds(segments: Array) -> str:
    """The names of the kinds, the worst first."""
    errors = np.bincount(segments["kind"], segments["error"])
    return ", ".join(Kind(k).label for k in sorted(set(segments["kind"].tolist()), key=lambda k: (-errors[k], k)))
