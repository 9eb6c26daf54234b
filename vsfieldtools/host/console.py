"""Messages and progress. Standard output may be the video pipe, so they go to standard error."""

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tqdm import tqdm

LOG_INTERVAL = 10.0  # Seconds between updates when progress goes to a file.


def progress(label: str, total: int | None) -> "tqdm[Any]":
    """A frame counter with an estimate. It stays hidden for work that takes under a second."""
    from tqdm import tqdm  # Most scripts never need it.

    watched = sys.stderr is not None and sys.stderr.isatty()  # A windowed program may have no console.
    interval = 0.2 if watched else LOG_INTERVAL
    return tqdm(
        desc=label,
        total=total,
        unit=" frames",
        delay=1,
        mininterval=interval,
        leave=not watched,
        disable=not sys.stderr,
    )


def say(message: str) -> None:
    """Print a line without breaking up a progress bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)
