"""Faults of whole rows and fields, and marks that come in crowds."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import noisy, pan, props, telecined, video_of
from scripts.bench.material import captures

WIDTH, HEIGHT, FIELDS = 320, 240, 28


def tape(speed=(0.7, 2.3)):
    """Planes of coloured scenery that moves in every field."""
    pictures = [125 + (each - 125) * 0.6 for each in pan(FIELDS, speed=speed, width=WIDTH, height=HEIGHT)]
    y, u, v = captures.planes_of(video_of(noisy(pictures, 1.5), vs.YUV422P8))
    return [y, u - 20, v + 14]


def field(plane, k):
    return plane[k // 2, k % 2 :: 2]


def mend(clean, spoilt):
    """The share of the squared error that is left in the whole clip, the kinds, and the result."""
    mended = ft.repair_dropouts(captures.clip_from(spoilt))
    result = captures.planes_of(mended)
    before, after = (
        sum(np.square(a - b).sum(dtype=float) for a, b in zip(planes, clean, strict=True))
        for planes in (captures.as_bytes(spoilt), result)
    )
    return after / before, set(props(mended, "DropoutKind")) - {""}, result


@pytest.mark.parametrize("every", [3, 7])
@pytest.mark.parametrize("gain", [0, 1j, np.exp(-0.7j)], ids=["lost", "turned", "turned a little"])
@pytest.mark.parametrize("rows", [np.s_[:], np.s_[:50]], ids=["field", "top"])
def test_wrong_colour(every, gain, rows):
    clean, spoilt = tape(), tape()
    for k in range(4, FIELDS - 4, every):
        u, v = (field(plane, k)[rows] for plane in spoilt[1:])
        colour = (u - 128 + 1j * (v - 128)) * gain
        u[:], v[:] = 128 + colour.real, 128 + colour.imag
    left, kinds, result = mend(clean, spoilt)
    assert left < 0.05 and kinds == {"colour"} and (result[0] == clean[0]).all()


@pytest.mark.parametrize("speed", [(0, 2), (0.7, 2.3), (-1.6, 0)])
@pytest.mark.parametrize("every", [3, 4])
def test_fields_that_hop_often_are_moved_back(speed, every):
    clean, spoilt, random = tape(speed), tape(speed), np.random.default_rng(every)
    for k in range(4, FIELDS - 4, every):
        rows = (np.arange(HEIGHT // 2) - random.choice([-2, -1, 1, 2])).clip(0, HEIGHT // 2 - 1)
        for plane in spoilt:
            field(plane, k)[:] = field(plane, k)[rows]
    _, kinds, result = mend(clean, spoilt)
    assert kinds == {"jump"} and (result[0] == clean[0])[:, 6:-6].all()


@pytest.mark.parametrize("k", range(10, 15))
def test_a_field_that_hops_in_film_that_tilts_is_moved_back(k):
    film = noisy(pan(12, speed=(2, 0.5), width=WIDTH, height=HEIGHT), 1.5)
    clean, spoilt = (captures.planes_of(telecined(film, form=vs.YUV422P8)[1]) for _ in range(2))
    for plane in spoilt:
        field(plane, k)[2:] = field(plane, k)[:-2].copy()
    _, kinds, result = mend(clean, spoilt)
    assert kinds == {"jump"} and (result[0] == clean[0])[:, 6:-6].all()


def test_a_field_that_has_hopped_loses_its_wrong_colour_and_its_streak_too():
    clean, spoilt = tape(), tape()
    field(spoilt[0], 12)[90, 100:220] = 240
    field(spoilt[1], 12)[:40] = field(spoilt[2], 12)[:40] = 128
    for plane in spoilt:
        field(plane, 12)[2:] = field(plane, 12)[:-2].copy()
    left, [kinds], _ = mend(clean, spoilt)
    assert left < 0.02 and set(kinds.split(", ")) == {"jump", "colour", "streak"}


def test_torn_rows_are_moved_back():
    clean, spoilt, random = tape(), tape(), np.random.default_rng(0)
    for k in (7, 16):
        for y in range(40, 70):
            field(spoilt[0], k)[y] = np.roll(field(spoilt[0], k)[y], random.integers(8, 22))
    left, kinds, result = mend(clean, spoilt)
    assert left < 0.03 and kinds == {"band"}
    assert np.mean((field(result[0], 7) == field(clean[0], 7))[40:70, :290]) > 0.9


@pytest.mark.parametrize("rows", [np.s_[:], np.s_[30:], np.s_[50:62]], ids=["all", "most", "some"])
@pytest.mark.parametrize("fault", ["snow", "flat", "stale"])
def test_bands_of_any_height(fault, rows):
    clean, spoilt = tape(), tape()
    for k in (8, 19):
        snow = np.random.default_rng(k).normal(110, 50, (HEIGHT // 2, WIDTH // 2)).repeat(2, axis=1)
        wrong = {"snow": snow, "flat": 0 * snow + 40, "stale": field(clean[0], k - 2)}
        field(spoilt[0], k)[rows] = wrong[fault][rows]
    assert mend(clean, spoilt)[0] < 0.15


def test_a_flat_band_that_lasts_two_frames_is_no_held_picture():
    clean, spoilt = tape(), tape()
    spoilt[0][6:8, 60:160] = 40
    assert mend(clean, spoilt)[0] < 0.15


@pytest.mark.parametrize("seed", range(3))
def test_the_field_that_a_stale_one_repeats_is_left_alone(seed):
    places = np.random.default_rng(seed).normal(0, 5, (FIELDS, 2)).cumsum(axis=0)
    fields = noisy([pan(2, speed=tuple(place), width=WIDTH, height=HEIGHT)[1] for place in places], 1.5)
    for k in (8, 13, 20):
        fields[k] = fields[k - 2]
    video = captures.planes_of(video_of(fields, vs.YUV422P8))
    result = captures.planes_of(ft.repair_dropouts(captures.clip_from(video)))
    assert all((field(result[0], k) == field(video[0], k)).all() for k in (6, 11, 18))


@pytest.mark.parametrize(("bobbed", "lengths"), [(False, (2, 6)), (True, (8, 40))], ids=["specks", "bobbed dashes"])
def test_small_marks_on_a_dirty_tape(bobbed, lengths):
    clean, spoilt, random = tape(), tape(), np.random.default_rng(1)
    for k, _ in np.ndindex(FIELDS, 6):
        mark = field(spoilt[0], k)[random.integers(4, 112), random.integers(10, 270) :][: random.integers(*lengths)]
        mark += random.choice([1, 1, -1]) * random.uniform(50, 90)
    if bobbed:
        clean, spoilt = ([captures.bobbed(plane) for plane in each] for each in (clean, spoilt))
    assert mend(clean, spoilt)[0] < 0.15


def test_a_higher_sensitivity_mends_ever_more():
    spoilt, random = tape(), np.random.default_rng(2)
    for k, _ in np.ndindex(FIELDS, 3):
        field(spoilt[0], k)[random.integers(4, 112), random.integers(10, 290) :][:8] += random.uniform(8, 60)
    video = captures.clip_from(spoilt)
    masks = (ft.dropout_mask(video, sensitivity=each) for each in (0.3, 1, 3, 10))
    sizes = [sum(np.count_nonzero(frame[0]) for frame in mask.frames()) for mask in masks]
    assert sizes == sorted(set(sizes))
