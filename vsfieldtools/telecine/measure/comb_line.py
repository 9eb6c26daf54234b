"""Measuring how many rows apart the combing is, which tells video that was resized while it was interlaced.

Where a picture brightens, the later field's rows are brighter than the earlier one's. So fine detail times the change
over time swings down the picture with the fields, in the same phase in every column and frame. That makes one line in
its spectrum: at half a cycle a row if the fields are intact, and elsewhere if they were resized. Real stripes have no
such phase.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array

LOWEST, HIGHEST = 0.1, 0.485  # Cycles a row, between which a line is sought.
BLUR = 3.0  # Rows, over which the change is averaged so that it has no combing of its own.
COLUMNS = 240  # About so many are read.
FAINTEST = 1e-4  # Beside the energy of the change.


def comb_line(triples: Iterable[Sequence[Array]], bits: int) -> Array:
    """From the luma of some frames, each between its neighbours.

    Returns the logarithms of the line's height, of the height at half a cycle, of the usual height, of the height
    beside the line and of the change's energy; and the line's frequency.
    """
    profiles, energies = [], []
    for triple in triples:
        before, now, after = (
            luma[:, :: max(1, luma.shape[1] // COLUMNS)] / np.float32(1 << bits - 8) for luma in triple
        )
        change = scipy.ndimage.gaussian_filter1d(after - before, BLUR, axis=0)
        detail = now - scipy.ndimage.gaussian_filter1d(now, BLUR, axis=0)
        energies.append(np.square(change).mean(dtype=np.float64))
        profiles.append((detail * change).mean(axis=1, dtype=np.float64) / (energies[-1] + 1))
    rows = len(profiles[0])
    spectra = np.fft.rfft(np.array(profiles) * np.hanning(rows), 2 * rows + 16, axis=1) * 2 / rows
    # Only what different frames agree on counts.
    agreed = (np.abs(spectra.sum(axis=0)) ** 2 - (np.abs(spectra) ** 2).sum(axis=0)) / len(profiles) ** 2
    heights, frequencies = np.sqrt(agreed.clip(0)), np.fft.rfftfreq(2 * rows + 16)
    sought = (frequencies >= LOWEST) & (frequencies <= HIGHEST)
    line = int((heights * sought).argmax())
    beside = heights[sought & (np.abs(frequencies - frequencies[line]) > 0.04)].max()
    found = np.array([heights[line], heights[-1], heights[sought].mean(), beside]) + FAINTEST
    return np.array([*np.log(found), np.log1p(np.mean(energies)), frequencies[line]])
