"""Talking to the user. Standard output may be the video pipe, so everything goes to standard error."""

import re
import shlex
import sys
from collections.abc import Iterable

from tqdm import tqdm

from vsfieldtools.formats.matches import runs_of

MOST_LISTED = 12


class CommandError(Exception):
    """A failure that the command reports in one line."""


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def command_line(words: Iterable[str], *, windows: bool) -> str:
    """A command to paste into a shell. Windows' own rule quotes only spaces, and cmd would split a name at &."""
    if not windows:
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"' for word in words)


def ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as "3, 7-9", cut short when there are many."""
    runs = [(run[0], run[-1]) for run in runs_of(numbers)]
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:MOST_LISTED])
    return shown + (f" and {len(runs) - MOST_LISTED} more places" if len(runs) > MOST_LISTED else "")
