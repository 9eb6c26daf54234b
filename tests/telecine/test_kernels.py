"""Each fast kernel beside a few lines of numpy, or a search of every possibility."""

import itertools

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

from material import clip_of, lumas, noisy, pan, video_of
from vsfieldtools.host.planes import view
from vsfieldtools.host.resample import shifted
from vsfieldtools.telecine.decide import model
from vsfieldtools.telecine.fields import deinterlace
from vsfieldtools.telecine.grid import Grid
from vsfieldtools.telecine.measure import features
from vsfieldtools.telecine.measure.batches import gather, measure, room_for
from vsfieldtools.telecine.schedule import DRIFT, OUT_OF_SYNC, schedule


def measured(clip):
    return gather(
        list(measure(clip, clip, [], Grid.of(clip), 5).frames()),
        0,
        0,
        clip.num_frames,
        Grid.of(clip),
        room_for(clip.num_frames, Grid.of(clip)),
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


def test_the_model_is_three_layers_and_gives_a_field_the_same_odds_in_any_batch():
    described = np.random.default_rng(0).normal(2, 1, (40, features.FEATURES)).astype(np.float32)
    values = np.lib.stride_tricks.sliding_window_view(model.inputs(described, 99), 11, axis=0).swapaxes(1, 2)
    with np.load(model.WEIGHTS) as stored:
        for weights in stored.values():
            odds = values.reshape(40, -1) @ weights[:-1].astype(float) + weights[-1]
            values = odds.clip(0)
    found = np.transpose(model.odds(described, 99))
    np.testing.assert_allclose(found, odds, atol=0.01)
    assert (np.transpose(model.odds(described[9:31], 99))[7:-5] == found[16:26]).all()


@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 999))
def test_schedule_is_the_cheapest(pictures, slots, seed):
    times, skip, show, again = np.random.default_rng(seed).random((4, pictures))
    times = np.sort(times) * slots

    def cost(chosen):
        drift = abs(times[list(chosen)] - np.arange(slots))
        counts = np.bincount(chosen, minlength=pictures)
        faults = np.where(counts, show + again * (counts - 1), skip)
        return faults.sum() + (DRIFT * drift**2 + OUT_OF_SYNC * (drift - 1).clip(0)).sum()

    best = min(map(cost, itertools.combinations_with_replacement(range(pictures), slots)))
    assert cost(schedule(times, np.ones(pictures), skip, show, again, slots)) == pytest.approx(best)


def test_interpolation_of_level_rows_is_a_cubic_held_near_the_fields_beside_it():
    fields = np.random.default_rng(0).integers(100, 140, (6, 40, 1)).repeat(24, axis=2)
    video = video_of(list(fields))
    found = view(deinterlace(video.get_frame, 2, 1, video))
    y = np.arange(3, 37, 2)
    now = fields[2]
    cubic = (9 * (now[y - 1] + now[y + 1]) - now[y - 3] - now[y + 3] + 8) // 16
    moves = [abs(now - fields[k])[y - 1] + abs(now - fields[k])[y + 1] for k in (0, 4)]
    slack, still = np.max([abs(fields[1] - fields[3])[y], *moves], axis=0), (fields[1] + fields[3] + 1)[y] // 2
    assert (found[y] == cubic.clip(still - slack, still + slack)).all()
    assert (found[::2] == lumas(video)[1][::2]).all()


def test_shifted_matches_an_exact_shift():
    first, second = pan(2, speed=(-1.3, 2.6))
    assert abs(shifted(first, 2.6, -1.3) - second)[8:-8, 8:-8].max() < 1
    assert (shifted(first, 3, 0)[:, 3:] == first.astype(np.float32)[:, :-3]).all()
