"""Writing on frames."""

from collections.abc import Callable

import vapoursynth as vs

from vsfieldtools.host.arguments import Check

SMALLEST = (8, 16)  # One letter of the core's font.
ROWS_A_SCALE = 540  # Letters double in size at HD.


def annotate(
    check: Check, name: str, clip: vs.VideoNode, describe: Callable[[int, vs.VideoFrame], str]
) -> vs.VideoNode:
    """Print `describe(n, frame)` in each frame's top left corner. `name` is the argument that asked for it."""
    if clip.width < SMALLEST[0] or clip.height < SMALLEST[1]:
        raise check.error(f"{name} needs a frame of at least {SMALLEST[0]}x{SMALLEST[1]} to write on")
    scale = max(1, min(clip.height // ROWS_A_SCALE, clip.width // SMALLEST[0]))

    def write(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        return clip.text.Text(describe(n, f), scale=scale)

    return clip.std.FrameEval(write, prop_src=clip, clip_src=clip)
