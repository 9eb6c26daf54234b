"""Drawing a chart."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

_DRAWING = threading.Lock()  # matplotlib's fonts are not safe across threads.


@contextlib.contextmanager
def plot(target: Path | IO[bytes], inches: tuple[float, float], kind: str = "png") -> Iterator[Any]:
    """Axes to draw on, which are then saved."""
    from matplotlib.figure import Figure  # It takes a while to load, and few scripts need it.

    with _DRAWING:
        figure = Figure(inches, layout="constrained")
        yield figure.subplots()
        figure.savefig(target, format=kind)
