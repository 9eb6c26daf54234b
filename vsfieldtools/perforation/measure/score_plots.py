"""The files that `plot_scores` writes for a frame: a heat map or the search's trace, as text and as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.plots import plot
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.overlap import Step
from vsfieldtools.perforation.measure.pan import UNREAD


def write(folder: Path, frame: int, scores: Array, centre: Sequence[float], cell: int, trace: Sequence[Step]) -> None:
    """The middle score is that of the pan `centre`, and the others lie `cell` pixels apart."""
    ys, xs = (
        middle + cell * (np.arange(size) - size // 2) for middle, size in zip(centre[::-1], scores.shape, strict=True)
    )
    if trace:
        name, lines = f"frame{frame}.txt", ["# x y score radius", *(f"{x} {y} {s:.5f} {r}" for x, y, s, r in trace)]
    else:
        name, lines = f"frame{frame}.plt", ["set yrange [*:*] reverse", "plot '-' using 1:2:3 with image notitle"]
        lines += [f"{xs[x]:g} {ys[y]:g} {score:.5f}" for (y, x), score in np.ndenumerate(scores)]
        lines += ["e", "pause mouse close"]
    with draft_of(folder / name) as draft:
        draft.write_text("\n".join(lines) + "\n", "utf-8")
    with draft_of(folder / f"frame{frame}.png") as draft, plot(draft, (6, 5)) as axes:
        extent = (xs[0] - cell / 2, xs[-1] + cell / 2, ys[-1] + cell / 2, ys[0] - cell / 2)
        axes.figure.colorbar(axes.imshow(np.ma.masked_equal(scores, UNREAD), "inferno", extent=extent), label="score")
        axes.plot([step[0] for step in trace], [step[1] for step in trace], "c.-")
        axes.set(title=f"Frame {frame}", xlabel="pan right", ylabel="pan down")
