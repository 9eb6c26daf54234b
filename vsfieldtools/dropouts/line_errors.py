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
_LAYOUTS = {(0, 0): 444, (1, 0): 422, (1, 1): 420, (2, 0): 411}


def readable(diff: vs.VideoNode) -> vs.VideoNode:
    """The clip in a format that `row_values` takes."""
    form = diff.format
    if form.color_family == vs.RGB:
        return diff.resize.Point(format=vs.RGB24)
    usual = (form.subsampling_w, form.subsampling_h) in _LAYOUTS and form.bits_per_sample in (8, 10, 12, 16)
    if usual and form.sample_type == vs.INTEGER and (form.subsampling_w < 2 or form.bits_per_sample == 8):
        return diff
    return diff.std.SetFieldBased(0).resize.Bicubic(format=vs.YUV444P16)


def _rgb_sums(frame: vs.VideoFrame) -> Array:
    """The thresholds are set on ffmpeg's rgb24, which is up to two levels darker than an exact conversion."""
    import av  # It takes a while to load.

    form, props = frame.format, dict(frame.props)
    if form.color_family == vs.RGB:
        return view(frame, 0).astype(np.float64) + view(frame, 1) + view(frame, 2)
    layout = "gray" if form.num_planes == 1 else f"yuv{_LAYOUTS[form.subsampling_w, form.subsampling_h]}p"
    picture = av.VideoFrame(
        frame.width, frame.height, layout + (f"{form.bits_per_sample}le" if form.bits_per_sample > 8 else "")
    )
    for k, plane in enumerate(picture.planes):
        pixels = view(frame, k)
        np.frombuffer(plane, pixels.dtype).reshape(len(pixels), -1)[:, : pixels.shape[1]] = pixels
    full = props.get("_Range", vs.RANGE_FULL if form.num_planes == 1 else None) == vs.RANGE_FULL
    rgb = picture.reformat(
        format="rgb24",
        interpolation="BICUBIC",
        src_colorspace="ITU709" if props.get("_Matrix") == vs.MATRIX_BT709 else "ITU601",
        src_color_range="JPEG" if full else "MPEG",
        dst_color_range="JPEG",
    ).to_ndarray()
    sums: Array = rgb[..., 0].astype(np.float64) + rgb[..., 1] + rgb[..., 2]
    return sums


def row_values(frame: vs.VideoFrame, kernel_size: int) -> tuple[Array, Array]:
    """Each row's mean, and the greatest of its means over `kernel_size` pixels."""
    sums = _rgb_sums(frame)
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
    """Score each frame of a difference clip for dropouts, by the rule of top_line_errors.

    In the difference clip, a pixel that has not changed is RGB 130 (luma 128). YUV is converted to RGB as ffmpeg does
    it, so the errors equal those of the original program.

    Args:
        diff: The difference between a capture and a filtered copy of it, in any format.
        frame_error_function: `"find-dropouts"` scores a frame by its dropout rows, and `"mean"` by the mean of the
            whole frame.
        frame_threshold: A frame is listed if its error is at least this and is not 0. From 0 to 256.
        filter_kernel_size: The number of pixels over which each row is smoothed. It is odd, from 1 to 9999.
        min_dropout_intensity: A row is a dropout if one of its smoothed pixels reaches this level, from 0 to 256.
        min_change_intensity: A row has changed if one of its smoothed pixels reaches this level, from 0 to 256.
        max_changed_rows: A frame with more changed rows than this gets an error of 0. It is 0 or more.
        top_n: How many of the brightest dropout rows are averaged to give the error, 1 or more. If a frame has fewer,
            the missing ones count as 0.

    Returns:
        The clip with the error in `DropoutError`, and with `DropoutListed` set to 1 on the listed frames.

    Example:
        >>> scored = ft.line_errors(ft.source("diff_even.mkv", rgb=True))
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
        frame.props.update(DropoutError=float(error), DropoutListed=int(error >= threshold and error > 0))
        return frame

    return in_lanes(diff, [diff, readable(diff)], score)


def replace_listed(
    clip: vs.VideoNode, filtered: vs.VideoNode, path: FileName, *, field: str | None = None
) -> vs.VideoNode:
    """Replace the frames that a list names with those of another clip.

    Args:
        clip: The clip to change, in any format.
        filtered: The clip to take the frames from. It must have the same length, size and format.
        path: A frame list in ConditionalReader, FrameSel or CSV form.
        field: `"top"` or `"bottom"` replaces only that field of each listed frame, and so do `vs.FIELD_TOP` and
            `vs.FIELD_BOTTOM`. None replaces both.

    Returns:
        The clip with those frames or fields replaced.

    Example:
        >>> mended = ft.replace_listed(capture, denoised, "bad_frames_even.txt", field="top")
    """
    check = Check("replace_listed")
    clip = check.constant("clip", clip)
    filtered = check.alike("filtered", filtered, clip, "length", "size", "format")
    listed = check.parsed("path", path, lambda text: frame_lists.parse(text, clip.num_frames))
    if listed is None:
        raise check.error("path must name a frame list")
    if field is not None:
        field = (
            {vs.FIELD_TOP: "top", vs.FIELD_BOTTOM: "bottom"}.get(field) if isinstance(field, vs.FieldBased) else field
        )
        rows = ("top", "bottom").index(check.choice("field", field, ("top", "bottom")))
        filtered = in_lanes(clip, [clip, filtered], lambda _, frames: weave(frames[0], frames[1], rows))
    return clip.std.FrameEval(lambda n: filtered if n in listed else clip)
