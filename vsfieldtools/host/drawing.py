"""Writing and drawing on frames."""

from collections.abc import Callable

import vapoursynth as vs
from vsutil import scale_value

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Box

SMALLEST = (8, 16)  # One letter of the core's font.
ROWS_A_SCALE = 540  # Letters double in size at HD.
WHITE = 235
TOP_LEFT = 7  # Alignments are laid out as on a numeric keypad.


def writer(check: Check, name: str, clip: vs.VideoNode, top: int = 0) -> Callable[..., vs.VideoNode]:
    """A function that prints on clips like this one, from row `top` down. `name` is the argument that asked."""
    if clip.width < SMALLEST[0] or clip.height < SMALLEST[1]:
        raise check.error(f"{name} needs a frame of at least {SMALLEST[0]}x{SMALLEST[1]} to write on")
    top = min(top, clip.height - SMALLEST[1]) >> clip.format.subsampling_h << clip.format.subsampling_h
    largest = min(clip.width // SMALLEST[0], (clip.height - top) // SMALLEST[1])

    def write(node: vs.VideoNode, text: str, size: int = 1, alignment: int = TOP_LEFT) -> vs.VideoNode:
        scale = min(size * max(1, clip.height // ROWS_A_SCALE), largest)
        if not top:
            return node.text.Text(text, alignment, scale)
        above, below = node.std.Crop(bottom=clip.height - top), node.std.Crop(top=top)
        return vs.core.std.StackVertical([above, below.text.Text(text, alignment, scale)])

    return write


def annotate(
    check: Check, name: str, clip: vs.VideoNode, describe: Callable[[int, vs.VideoFrame], str]
) -> vs.VideoNode:
    """Print `describe(n, frame)` on each frame."""
    write = writer(check, name, clip)
    return clip.std.FrameEval(lambda n, f: write(clip, describe(n, f)), prop_src=clip, clip_src=clip)


def outline(frame: vs.VideoFrame, box: Box) -> None:
    """Draw the edge of the part of a box that lies inside a writable frame."""
    inside = view(frame)[max(box.y, 0) : box.y + box.height, max(box.x, 0) : box.x + box.width]
    if inside.size:
        inside[[0, -1]] = inside[:, [0, -1]] = scale_value(WHITE, 8, frame.format.bits_per_sample)
