"""What the command says of failures, and the commands that it suggests."""

import re
import shlex
from collections.abc import Iterable


class CommandError(Exception):
    """A failure that the command reports in one line."""


def command_line(words: Iterable[str], *, windows: bool) -> str:
    """A command to paste into a shell. Windows' own rule quotes only spaces, and cmd would split a name at &."""
    if not windows:
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"' for word in words)
