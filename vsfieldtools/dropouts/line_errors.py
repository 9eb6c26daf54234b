"""The rule of top_line_errors, for a difference clip, and applying the frame lists that come of it."""

import numpy as np
import scipy
import vapoursynth as vs

from vsfieldtools.formats import frame_lists
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.graph import in_lanes
from vsfieldtools.host.planes import view
from vsfieldtools.host.weaving import weave
from vsfieldtools.kernels.arrays import Array

FUNCTIONS = ("find-dropouts", "mean")


def as_rgb(diff: vs.VideoNode) -> vs.VideoNode:
    """8-bit RGB, on which the rule's thresholds are set. A clip that states no matrix is taken as BT.601."""
    if diff.format.color_family == vs.RGB:
        return diff.resize.Point(format=vs.RGB24)
    return diff.std.SetFieldBased(0).resize.Bicubic(format=vs.RGB24, matrix_in=vs.MATRIX_BT470_BG)


def row_values(rgb: vs.VideoFrame, kernel_size: int) -> tuple[Array, Array]:
    """Each row's mean, and the greatest of its means over `kernel_size` pixels."""
    sums = (view(rgb, 0).astype(np.int32) + view(rgb, 1) + view(rgb, 2)).astype(np.float64)
    # Sums of whole numbers are exact, so a level that equals a threshold reaches it.
    windows = np.rint(
        scipy.ndimage.uniform_filter1d(sums, kernel_size, axis=1, mode="reflect").max(axis=1) * kernel_size
    )
    return sums.mean(axis=1) / 3, windows / (3 * kernel_size)


def line_errors(
    diff: vs.VideoNode,
    frame_error_function: str = "find-dropouts",
    frame_threshold: float = 137.0,
    filter_kernel_size: int = 15,
    min_dropout_intensity: float = 190,
    min_change_intensity: float = 150,
    max_changed_rows: int = 20,
    top_n: int = 1,
) -> vs.VideoNode:
    """Set `DropoutError` on each frame of a difference clip, in which no change is RGB 130 (luma 128).

    >>> scored = ft.line_errors(ft.source("diff_even.mkv", rgb=True))

    :param diff: The difference clip, in any format.
    :param frame_error_function: "find-dropouts", or "mean" for the whole frame's mean.
    :param frame_threshold: 0 to 256: `DropoutListed` is 1 where the error is at least this.
    :param filter_kernel_size: The odd number of pixels over which each row is smoothed, 1 to 9999.
    :param min_dropout_intensity: 0 to 256: a row is a dropout if a smoothed pixel reaches this.
    :param min_change_intensity: 0 to 256: a row has changed if one reaches this.
    :param max_changed_rows: 0 or more: a frame with more changed rows has an error of 0.
    :param top_n: 1 or more: the error is the mean of this many of the dropout rows' means, the largest, with 0 for
        any lacking.
    """
    check = Check("line_errors")
    diff = check.constant("diff", diff)
    function = check.choice("frame_error_function", frame_error_function, FUNCTIONS)
    threshold = check.number("frame_threshold", frame_threshold, 0, 256)
    size = check.integer("filter_kernel_size", filter_kernel_size, 1, 9999)
    if size % 2 == 0:
        raise check.error(f"filter_kernel_size must be odd, not {size}")
    dropout = check.number("min_dropout_intensity", min_dropout_intensity, 0, 256)
    change = check.number("min_change_intensity", min_change_intensity, 0, 256)
    most, count = check.integer("max_changed_rows", max_changed_rows, 0), check.integer("top_n", top_n, 1)

    def score(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        means, peaks = row_values(frames[1], size)
        if function == "mean":
            error = means.mean()
        else:
            error = np.sort(means[peaks >= dropout])[-count:].sum() / count * (np.sum(peaks >= change) <= most)
        frame = frames[0].copy()
        frame.props.update(DropoutError=float(error), DropoutListed=int(error >= threshold))
        return frame

    return in_lanes(diff, [diff, as_rgb(diff)], score)


def replace_listed(
    clip: vs.VideoNode, filtered: vs.VideoNode, path: FileName, *, field: str | None = None
) -> vs.VideoNode:
    """Take the frames that a list names from another clip.

    >>> mended = ft.replace_listed(capture, denoised, "bad_frames_even.txt", field="top")

    :param clip: The clip whose other frames stay, in any format.
    :param filtered: The clip to take them from, of the same length, size and format.
    :param path: A ConditionalReader, FrameSel or CSV frame list.
    :param field: "top" or "bottom" replaces only that field of each frame.
    """
    check = Check("replace_listed")
    clip = check.constant("clip", clip)
    filtered = check.alike("filtered", filtered, clip, "length", "size", "format")
    listed = check.parsed("path", path, lambda text: frame_lists.parse(text, clip.num_frames))
    if listed is None:
        raise check.error("path must name a frame list")
    if field is not None:
        rows = ("top", "bottom").index(check.choice("field", field, ("top", "bottom")))
        filtered = in_lanes(clip, [clip, filtered], lambda _, frames: weave(frames[0], frames[1], rows))
    return clip.std.FrameEval(lambda n: filtered if n in listed else clip)
