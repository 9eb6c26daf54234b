"""The measuring kernels beside a few lines of numpy."""

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

from material import clip_of, noisy, pan, video_of
from vsfieldtools.telecine.measure import features
from vsfieldtools.telecine.measure.batches import gather, grid_for, measure, room_for


def measured(clip):
    return gather(
        list(measure(clip, clip, [], grid_for(clip), 5).frames()),
        0,
        0,
        clip.num_frames,
        grid_for(clip),
        room_for(clip.num_frames, grid_for(clip)),
    )


def thumbnail(picture, weights):
    height, width = picture.shape
    columns = np.pad(picture, ((0, 0), (0, -width % 4)), "edge").reshape(height, -1, 4).sum(axis=2)
    rows = np.pad(columns, ((1, 8), (0, 0)), "reflect")
    return sum(weight * rows[k::4][: -(-height // 4)] for k, weight in enumerate(weights)) / 32


def blocks(cells):
    cells = np.pad(cells, ((0, -cells.shape[0] % 4), (0, -cells.shape[1] % 4)))
    return cells.reshape(-1, 4, cells.shape[1] // 4, 4).mean(axis=(1, 3)).ravel()


@given(st.integers(1, 150), st.integers(6, 40), st.sampled_from([vs.GRAY8, vs.GRAY10, vs.GRAY16]))
def test_energies(width, height, form):
    old, new = np.random.default_rng(width).integers(0, 256, (2, height, width))
    old[::2], new[::2] = old[::2] // 2, new[::2] // 2  # Levels that zigzag are no fade.
    top, bottom = (0, 2, 0, 4, 0, 2, 0), (1, 0, 3, 0, 3, 0, 1)
    t0, b0, t1, b1 = (thumbnail(picture, weights) for picture in (old, new) for weights in (top, bottom))
    detail = thumbnail(new, (0, -2, 0, 4, 0, -2, 0)) ** 2 + thumbnail(new, (1, 0, -3, 0, 3, 0, -1)) ** 2
    wanted = [blocks(d**2) for d in (t1 - b1, t1 - b0, b1 - t0, t1 - t0, b1 - b0)] + [blocks(detail)]
    found = measured(clip_of([old, new], form))
    if not found.notes[1, 0]:
        np.testing.assert_allclose(found.energies[1], wanted, rtol=1e-4)


def test_features():
    energies = measured(video_of(noisy(pan(20), 3))).energies
    found, spread = features.describe(energies, np.ones(10, np.int64), range(2, 58))
    weaves, changes = (energies[:, pair, 2:58].reshape(20, -1) for pair in ([1, 0], [3, 4]))
    for i in range(5, 16):
        (before, weave, after), (last, change, following) = weaves[i - 1 : i + 2], changes[i - 1 : i + 2]
        best, calmest = weaves[i - 2 : i + 3].min(axis=0), changes[i - 3 : i + 4].min(axis=0)
        noise, detail = np.maximum(calmest, best / 2), energies[[i // 2, (i - 1) // 2], 5, 2:58].mean(axis=0)
        signs = [weave, change, weave - 1.5 * best, change - 2 * noise, weave / (best + 1), change / (noise + 1)]
        signs += [np.min([weave - 2 * detail, change, following], axis=0)]
        signs += [(weave + np.minimum(change - before, following - after)) / 2, weave / (detail + 1)]
        signs += [np.minimum(best, calmest), np.maximum(before, after) / (weave + 1)]
        signs = np.clip([*signs, np.minimum(last, following) / (change + 1)], 0, None) + features.FLOOR
        sums = np.log2([signs.mean(axis=1), np.sqrt(np.square(signs).mean(axis=1)), signs.max(axis=1)])
        np.testing.assert_allclose(found[i].reshape(-1, 4).T[1:], sums, atol=1e-3)
        np.testing.assert_allclose(found[i, ::4], np.log2(signs).mean(axis=1), atol=0.09)
        assert spread[i] == pytest.approx(np.sqrt(weave).mean(), 1e-4)
