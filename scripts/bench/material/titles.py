"""What the speed benchmark plays: the kinds of material in real titles, through MPEG-2."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import vapoursynth as vs

from scripts.bench.material import chains
from scripts.bench.material.footage import load, sample
from vsfieldtools.telecine.pulldown import interlace, spread

FRAMES = 300


def _disc(video: vs.VideoNode) -> vs.VideoNode:
    return chains.through(video[:FRAMES], [chains.mpeg2_at(6000 if video.height < 1080 else 16000)])


def _pan(still: vs.VideoNode) -> vs.VideoNode:
    large = still.resize.Spline36(1920, 960)
    windows = [
        large.resize.Spline36(720, 480, src_left=3.3 * k, src_top=0.7 * k, src_width=1080, src_height=720)
        for k in range(240)
    ]
    return vs.core.std.Splice(windows)


def titles(animation: Path | None) -> Iterator[tuple[str, vs.VideoNode]]:
    """Without `animation`, cel animation is the first clip on twos."""
    bunny, bikes, random = load(sample("bigbuckbunny")), load(sample("bikes")), np.random.default_rng(0)
    yield "One clean shot", _disc(interlace(bunny + bunny[::-1], spread(240)))
    whole = interlace(bikes + bunny, spread(380))
    edited = _disc(
        vs.core.std.Splice([whole[start : start + 30] for start in random.integers(440, size=FRAMES // 30).tolist()])
    )
    yield "An edit every second", edited
    cels = load(animation, frames=slice(480, 720)) if animation else bunny.std.SelectEvery(2, [0, 0, 1, 1])
    yield "Cel animation", _disc(interlace(cels, spread(240)))
    pan = _pan(load(sample("bigbuckbunny"), 1280, 720)[60])
    yield (
        "A pan with an orphan in every 20 pictures",
        _disc(interlace(pan, spread(240, (2, 3) * 4 + (1, 4) + (2, 3) * 5))),
    )
    yield "True video", _disc(interlace(bikes + bunny + bikes, range(2 * FRAMES)))
    yield "Edited SD enlarged to 1080i", _disc(chains.enlarged(edited[:120], random))
