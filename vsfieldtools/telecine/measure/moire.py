"""Telling video that was resized while it was interlaced.

Combing alternates from row to row. Resizing the whole frame moves that to another frequency, which no field has.
"""

from collections.abc import Iterable

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array

LOWEST, NEAR = 0.12, 0.15  # Cycles a row: of a peak, and from it to the valleys on both sides.
FIELD_COMB = 0.25  # What alternates within a field, as a coder or a composite decoder leaves it.
PEAK = 5.0  # Times the higher valley.
STRIPS, COMBED = 6, 0.12  # Each frame is cut into strips, of which at least this share show the peak.
FAINTEST = 0.05  # The power of rounding.
SHORTEST = 120  # Rows.


def is_resized_interlaced(pairs: Iterable[tuple[Array, Array]]) -> bool:
    """From the luma of some frames, each with the next. What is still, such as a striped shirt, cancels out."""
    heights = []
    for first, second in pairs:
        change = second[:, ::2].astype(np.float32) - first[:, ::2]
        if len(change) >= SHORTEST and change.shape[1] >= STRIPS and change.any():
            power = np.square(np.abs(np.fft.rfft(change * np.hanning(len(change))[:, None], axis=0)))
            strips = np.log([strip.mean(axis=1) + FAINTEST * len(change) for strip in np.array_split(power, STRIPS, 1)])
            # The edges of a coder's blocks make narrow peaks, which the median takes out.
            smooth, near = scipy.ndimage.median_filter(strips, (1, 5)), int(NEAR * len(change))
            windows = np.lib.stride_tricks.sliding_window_view(
                np.pad(smooth, ((0, 0), (near, near)), "edge"), near + 1, 1
            )
            valleys = windows.min(axis=2)
            heights += list(
                (smooth - np.maximum(valleys[:, :-near], valleys[:, near:]))[:, int(LOWEST * len(change)) :]
            )
    if not heights:
        return False
    frequencies = np.fft.rfftfreq(len(change))[int(LOWEST * len(change)) :]
    peaks = np.quantile(heights, 1 - COMBED, axis=0)
    return bool(peaks[np.abs(frequencies - FIELD_COMB) > 0.015].max() > np.log(PEAK))
