"""PerfPan's logs, which are also its hint files."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from vsfieldtools.formats import tables
from vsfieldtools.formats.text import Text

# A decimal comma is read too: spreadsheets write one, and so does PerfPan in some locales.
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,6}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})(?:[eE](?:-[0-9]{1,3}|\+?0*[0-5]))?")
_LIMIT = re.compile(r"([0-9]{1,2})(?:[.,]0+)?")
_SPLIT_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3},[^,]+,")
_PARTIAL = re.compile(r"# PARTIAL: [0-9]+ of ([0-9]{1,9}) frames")

LARGEST_ANGLE = 10  # Degrees.
MOST_FRAMES = 10**9  # For reading a file whose clip's length is not known.


class Hint(NamedTuple):
    x: float
    y: float
    score: float = 0.0
    limit: int = 0
    angle: float | None = None


def _cells(text: Text, number: int, line: str) -> list[str]:
    """A line's values, between spaces as in a log, or as in a CSV file. After three of them, ; starts a comment."""
    before = line.split(";")[0]
    if '"' not in before and len(words := re.split(r"[ \t]+", before.strip())) >= 3 and not words[0].endswith(","):
        return (
            tables.cells(before, "\t") if before.count("\t") >= 2 and re.match(r"[0-9]+ [0-9]{3}\t", before) else words
        )
    separator = tables.separator_in(line) or " "
    if separator == "," and _SPLIT_THOUSANDS.match(line):
        raise tables.ambiguous(text, number, line, "a frame number over 999, or a frame number and x")
    return tables.cells(line, separator)


def parse(text: Text, frames: int) -> dict[int, Hint]:
    hints: dict[int, Hint] = {}
    for number, line in tables.split_titles([row for row in text.lines("#") if not row[1].startswith(";")])[1]:
        cells = _cells(text, number, line.replace("\u2212", "-"))
        frame = tables.frame_number(text, number, cells[0]) if 3 <= len(cells) <= 6 else None
        limit = _LIMIT.fullmatch([*cells[4:], "0"][0])
        if frame is None or not (limit and all(map(_NUMBER.fullmatch, cells[1:4] + cells[5:]))):
            raise text.expected(number, "frame, x and y, and perhaps score, limit and angle", line)
        text.frame_range(number, frame, frame, frames)
        x, y, score = (float(word.replace(",", ".")) for word in [*cells[1:4], "0"][:3])
        angle = float(cells[5].replace(",", ".")) if cells[5:] else None
        if abs(angle or 0) > LARGEST_ANGLE:
            raise text.expected(number, f"an angle from -{LARGEST_ANGLE} to {LARGEST_ANGLE} degrees", cells[5])
        hints.pop(frame, None)  # They stay in the order of the lines that count.
        hints[frame] = Hint(x, y, score, int(limit[1]), angle)
    return hints


def length_of_partial(text: Text) -> int | None:
    """The length of the clip, if this is the log of a run that was stopped."""
    return int(found[1]) if (found := _PARTIAL.search(text.content)) else None


def _are_whole(hints: Mapping[int, Hint]) -> bool:
    return all(hint.x % 1 == hint.y % 1 == 0 for hint in hints.values())


def for_perfpan(hints: Mapping[int, Hint]) -> bool:
    """Whether the original reads a log of these."""
    return _are_whole(hints) and all(hint.angle is None for hint in hints.values())


def compose(hints: Mapping[int, Hint]) -> list[str]:
    """The lines of a log."""
    form = "4.0f" if _are_whole(hints) else "8.3f"
    return [
        f" {frame:6d} {x:{form}} {y:{form}} {score:7.5f} {limit}" + ("" if angle is None else f" {angle:8.4f}")
        for frame, (x, y, score, limit, angle) in hints.items()
    ]
