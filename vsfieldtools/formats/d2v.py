"""The repeat flags in DGIndex and DVD2AVI projects, and TFM's list of trimmed frames."""

import itertools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsfieldtools.formats.text import Text

REPEAT, TOP_FIRST = 1, 2  # A picture's flags.
# How many pictures away a fix may look for a repeat flag to change: one cycle of film.
FIX_REACH = 4

_HEAD = re.compile(r"\W*(DGIndex|DVD2AVI)ProjectFile([0-9]{0,3})\s*")
_FLAG = re.compile(r"[0-9a-fA-F]{1,2}")
_LINES = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|$)")
_WORD = re.compile(r"\S+")
_TRIM = re.compile(r"(-?[0-9]{1,9})\s*,\s*(-?[0-9]{1,9})")


class Project(NamedTuple):
    text: Text
    flags: list[int]  # Each picture's two bits, in display order.
    places: list[int]  # Where in the text the digit is that holds them.


def _dialect(text: Text, line: str) -> tuple[int, int]:
    """The number of leading columns, and the DGIndex version (0 for DVD2AVI)."""
    head = _HEAD.fullmatch(line)
    if not head or (head[1] == "DGIndex" and not head[2]):
        raise text.expected(1, "DGIndexProjectFileNN or DVD2AVIProjectFile", line)
    if head[1] == "DVD2AVI":
        return (5 if head[2] else 3), 0
    version = int(head[2])
    return (7 if version >= 16 else 6 if version >= 7 else 5), version


def parse(text: Text) -> Project:
    lines = itertools.dropwhile(lambda entry: not entry[1][1].strip(), enumerate(_LINES.finditer(text.content), 1))
    number, head = next(lines, (1, None))
    columns, version = _dialect(text, head[1] if head else "")
    if not any(line[1].lstrip().startswith("Location=") for _, line in lines):
        raise text.error(number, "expected settings that end with a Location= line")
    project = Project(text, [], [])
    for number, line in lines:
        words = list(_WORD.finditer(text.content, line.start(), line.end()))
        if words and (words[0][0] == "FINISHED" or len(words) <= columns):
            if project.flags and words[0][0] == "FINISHED":
                break
            raise text.expected(number, f"{columns} columns and then picture flags", line[1])
        for word in words[columns:]:
            if not _FLAG.fullmatch(word[0]):
                raise text.expected(number, "a picture's flags in hex", word[0])
            flag = int(word[0], 16)
            if project.flags and (flag == 0xFF if version >= 8 else flag & 0x40 if version == 7 else flag == 9):
                return project
            project.flags.append(flag & (REPEAT | TOP_FIRST))
            project.places.append(word.end() - 1)
    if not project.flags:
        raise text.error(number, "expected picture flags after the settings")
    return project


def _is_legal(flag: int, following: int) -> bool:
    return following >> 1 == (flag >> 1) ^ (flag & REPEAT)


def illegal_transitions(flags: list[int]) -> list[int]:
    """The pictures whose first field has the parity of the field before it."""
    return [k + 1 for k, pair in enumerate(itertools.pairwise(flags)) if not _is_legal(*pair)]


def fixed(flags: list[int]) -> list[int]:
    """Legal flags. Each fix adds or removes one field, whichever evens out the fixes before it."""
    flags, balance = list(flags), 0
    for k in range(len(flags) - 1):
        if _is_legal(flags[k], flags[k + 1]):
            continue
        around = range(max(0, k + 1 - FIX_REACH), min(len(flags), k + 1 + FIX_REACH))
        helpful = [j for j in around if balance and flags[j] & REPEAT == (balance > 0)]
        chosen = min(helpful, key=lambda j: abs(j - k - 0.25), default=k)
        balance += -1 if flags[chosen] & REPEAT else 1
        flags[chosen] ^= REPEAT
        # The pictures between the changed one and the fault now start with their other field.
        for j in range(min(chosen, k) + 1, max(chosen, k) + 1):
            flags[j] ^= TOP_FIRST
    return flags


def with_flags(project: Project, flags: list[int]) -> bytes:
    """The project's file with other flags, and every other byte as it was."""
    letters = list(project.text.content)
    for place, old, new in zip(project.places, project.flags, flags, strict=True):
        if old != new:
            letters[place] = f"{int(letters[place], 16) ^ old ^ new:x}"
    return "".join(letters).encode(project.text.encoding)


class Frames(NamedTuple):
    """By frame, and then by first and second field."""

    pictures: NDArray[np.int64]  # The coded picture that the field comes from.
    repeats: NDArray[np.bool_]  # Whether it is that picture's repeated field.
    film: NDArray[np.bool_]  # Whether that picture lies in a stretch whose flags run 0 1 2 3.


def frames(flags: list[int]) -> Frames:
    values = np.array(flags)
    pictures = np.repeat(np.arange(values.size), 2 + (values & REPEAT))
    repeats = np.append([False, False], pictures[2:] == pictures[:-2])
    steps = np.pad(np.diff(values) % 4 == 1, 2, "edge") if values.size > 1 else np.zeros(4, bool)
    film = steps[:-3] & steps[1:-2] & steps[2:-1] & steps[3:]
    whole = pictures.size // 2 * 2
    return Frames(*(column[:whole].reshape(-1, 2) for column in (pictures, repeats, film[pictures])))  # type: ignore[arg-type]


def is_trim(value: str) -> bool:
    """Whether a `trimIn` value is itself a range, not the name of a file of them."""
    return bool(_TRIM.fullmatch(value.strip()))


def untrimmed(text: Text, count: int) -> NDArray[np.bool_]:
    """Which of `count` frames remain. Negative numbers count from the end."""
    remaining = np.ones(count, bool)
    for number, line in text.lines():
        found = _TRIM.fullmatch(line)
        if not found:
            raise text.expected(number, "first,last", line)
        first, last = (value + count if value < 0 else value for value in map(int, found.groups()))
        span = text.frame_range(number, first, last, count)
        remaining[span.start : span.stop] = False
    return remaining
