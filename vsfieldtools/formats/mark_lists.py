"""Damage that a user has marked: a line for each, with its frames, its field and a rectangle."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from vsfieldtools.formats import tables
from vsfieldtools.formats.text import Text

HEADER = "# frame field x y width height"
FIELDS = {"top": (0,), "bottom": (1,), "both": (0, 1)}
MOST_MARKS = 1_000_000  # One for each frame of a range.
_FORM = "a frame or first-last, then top, bottom or both, then x, y, width and height"


class Mark(NamedTuple):
    parities: tuple[int, ...]
    x: int
    y: int
    width: int
    height: int


def _cells(line: str) -> list[str]:
    line = re.sub(
        r"(?<=[0-9]) *[-\u2013] *(?=[0-9])", "-", line, count=int(bool(re.match(r'"?[0-9]+ *[-\u2013]', line)))
    )
    separator = tables.separator_in(line)
    cells = tables.cells(line, separator or " ")
    return cells if len(cells) in (2, 6) else [word for cell in cells for word in cell.split()]


def _check_title(text: Text, number: int, line: str) -> None:
    """Refuse a mark whose frame is mistyped, and a header that has the columns in another order."""
    words, names = re.findall(r"\w+", line.lower()), HEADER.split()[1:]
    cells = [cell.lower() for cell in _cells(line)]
    if (len(cells) in (2, 6) and cells[1] in FIELDS) or (sorted(words) == sorted(names) and words != names):
        raise text.expected(number, _FORM, line)


def parse(text: Text, frames: int, width: int, height: int) -> dict[int, list[Mark]]:
    """The marks in each frame. A line with no rectangle marks the whole field."""
    found: dict[int, list[Mark]] = {}
    count, lines = 0, [(number, line) for number, line in text.lines("#") if not line.startswith(";")]
    titles, rows = tables.split_titles(lines)
    for number, line in titles:
        _check_title(text, number, line)
    for number, line in rows:
        cells = _cells(line)
        if [cell.lower() for cell in cells[:2]] == HEADER.split()[1:3]:
            continue
        if len(cells) not in (2, 6) or cells[1].lower() not in FIELDS:
            raise text.expected(number, _FORM, line)
        ends = cells[0].split("-", 1)
        read = [tables.frame_number(text, number, cell) for cell in (ends[0], ends[-1], *cells[2:])]
        if len(numbers := [each for each in read if each is not None]) < len(read):
            raise text.expected(number, _FORM, line)
        mark = Mark(FIELDS[cells[1].lower()], *(numbers[2:] or (0, 0, width, height)))
        if not (0 < mark.width <= width - mark.x and 0 < mark.height <= height - mark.y):
            raise text.expected(number, f"a rectangle inside the {width}x{height} frame", line)
        if mark.height == 1 and mark.y & 1 not in mark.parities:
            raise text.error(number, f"row {mark.y} is not in the {cells[1].lower()} field")
        span = text.frame_range(number, numbers[0], numbers[1], frames)
        if (count := count + len(span)) > MOST_MARKS:
            raise text.error(number, f"more than the limit of {MOST_MARKS} marks")
        for n in span:
            found.setdefault(n, []).append(mark)
    return found


def compose(marks: Mapping[int, Iterable[Mark]]) -> list[str]:
    names = {parities: name for name, parities in FIELDS.items()}
    rows = ((n, names[mark.parities], *mark[1:]) for n, each in marks.items() for mark in each)
    return [HEADER, *(" ".join(map(str, row)) for row in rows)]
