"""Picture that looks like damage is left alone, and damage that looks like picture is found."""

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage

import vsfieldtools as ft
from material import all_pixels, clip_of, noisy, pan, props, telecined, video_of
from scripts.bench.material import captures
from scripts.bench.material.look_alikes import LOOK_ALIKES
from scripts.bench.material.tape_bands import LIGHTS

WIDTH, HEIGHT, FIELDS = 480, 240, 20
YS, XS = np.mgrid[:HEIGHT, :WIDTH]


def background(speed=(0.7, 2.3), contrast=0.5, level=110, seed=0):
    return [level + (each - 125) * contrast for each in pan(FIELDS, seed, speed, WIDTH, HEIGHT)]


def unrelated(contrast=0.7):
    """Motion too fast to follow: a new, soft picture in every field."""
    pictures = [pan(1, seed, width=WIDTH, height=HEIGHT)[0] for seed in range(FIELDS)]
    return [110 + (ndimage.gaussian_filter(each, 3) - 125) * contrast for each in pictures]


def flagged(clip):
    marked = ft.find_dropouts(clip)
    return np.flatnonzero(list(zip(props(marked, "DropoutTop"), props(marked, "DropoutBottom"), strict=True))).tolist()


def overlaid(fields, cover, level=235):
    """Video with something drawn in, which covers `cover(k)` of each pixel of field k."""
    return video_of(noisy([field + (level - field) * cover(k) for k, field in enumerate(fields)], 2))


def streaked(fields, places, level):
    """Video with a streak at each (field, row)."""
    fields = noisy(fields, 2)
    for k, y in places:
        fields[k][y, 120:320] = level + np.random.default_rng(k).normal(0, 3, 200)
    return video_of(fields)


@pytest.mark.parametrize("name", [*LOOK_ALIKES, "a cut"])
def test_drawn_look_alikes(name):
    fields = np.array(background(), np.float32)
    LOOK_ALIKES.get(name, lambda pictures, _: np.copyto(pictures[11:], pictures[11:, ::-1]))(
        fields, np.random.default_rng(1)
    )
    assert flagged(video_of(noisy(fields, 2))) == []


def test_level_edges_under_a_shaking_camera():
    def cover(k):
        return np.clip(3 - np.abs((YS - 0.01 * XS + 20 * np.sin(0.55 * k)) % 70 - 35), 0, 1)

    assert flagged(overlaid(background(contrast=0.2), cover)) == []


def title(rule=4):
    """A row of letters like E, F and T, over a rule of that many rows."""
    cover = np.zeros((HEIGHT, WIDTH))
    for k, x in enumerate(range(100, 380, 24)):
        cover[120:148, x + 7 * (k % 3 == 2) :][:, :4] = 1
        for y in (120, 132, 144)[: 3 - k % 3]:
            cover[y : y + 4, x : x + 17] = 1
    cover[164 : 164 + rule, 90:390] = 1
    return cover


@pytest.mark.parametrize("rule", [1, 2])
def test_a_hairline_under_a_title_that_stays(rule):
    assert flagged(overlaid(background(), lambda _: title(rule))) == []


@pytest.mark.parametrize("blur", [0, 0.8])
def test_a_title_that_comes_and_goes_between_the_fields_of_a_frame(blur):
    cover = ndimage.gaussian_filter(title(), blur)
    assert flagged(overlaid(unrelated(1.5), lambda k: cover * (5 <= k < 15))) == []


@pytest.mark.parametrize("speed", [0.5, 1, 2, -2])
def test_a_rolling_title_from_the_first_frame_to_the_last(speed):
    assert flagged(overlaid(background(), lambda k: ndimage.shift(title(), (-speed * k, 0), order=1))) == []


@pytest.mark.parametrize("speed", [45, -60])
def test_a_thin_fast_ball(speed):
    def cover(k):
        return np.clip(1.5 - np.hypot((XS - 240 - speed * (k - 10)) / 24, (YS - 100 - 0.3 * (k - 8) ** 2) / 3), 0, 1)

    assert flagged(overlaid(background(contrast=0.2), cover)) == []


def sparks(k):
    cover, lit = np.zeros((HEIGHT, WIDTH)), np.random.default_rng(k).random(48) < 0.6
    for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False)[lit]:
        along = np.linspace(60 + 4 * k, 100 + 4 * k, 80)
        cover[(120 + 0.6 * along * np.sin(angle)).astype(int), (240 + along * np.cos(angle)).astype(int)] = 1
    return ndimage.maximum_filter(cover, 2)


def test_sparks_that_twinkle():
    assert flagged(overlaid(background(contrast=0.2, level=50), sparks)) == []


def test_sparks_that_twinkle_and_a_streak_among_them():
    def cover(k):
        both = sparks(k)
        both[120, 150:330] = k == 10
        return both

    assert flagged(overlaid(background(contrast=0.2, level=50), cover)) == [10]


def test_blocks_that_compression_flattened_are_not_repeated_lines():
    frames = noisy(background(contrast=0.3), 2)
    for k, frame in enumerate(frames):
        block = frame[40 + 8 * k :][:8, 160:200]
        block[:] = block[0]
    assert flagged(clip_of(frames)) == []


@settings(max_examples=8)
@given(st.integers(0, 1 << 16), st.sampled_from([18, 235]), st.sampled_from([1, 10]))
def test_lines_that_stay_in_place_are_kept_at_any_sensitivity(seed, level, sensitivity):
    random, lines = np.random.default_rng(seed), np.zeros((HEIGHT, WIDTH), bool)
    for y in range(30, HEIGHT - 30, 40):
        lines[y + random.integers(2) :, random.integers(20, 200) :][
            : random.integers(1, 3), : random.integers(20, 250)
        ] = 1
    video = video_of(
        [np.where(lines, level, each) for each in noisy(background(random.uniform(-2, 2, 2)), 1.5)], vs.YUV422P8
    )
    # A line's last pixels share a cell with the scene, in which a high sensitivity finds marks.
    kept = lines if sensitivity == 1 else ndimage.minimum_filter1d(lines, 25)
    assert (captures.planes_of(ft.repair_dropouts(video, sensitivity=sensitivity))[0][:, kept] == level).all()


@pytest.mark.parametrize("name", LIGHTS)
@pytest.mark.parametrize("seed", range(3))
def test_coloured_lights(name, seed):
    pictures = captures.planes_of(clip_of(noisy(background(), 2), vs.YUV422P8))
    LIGHTS[name](pictures, np.random.default_rng(seed))
    assert flagged(captures.clip_from(captures.woven(pictures))) == []


@pytest.mark.parametrize("runs", [(2,), (2, 3), (4,), (2, 2, 2, 4)])
@pytest.mark.parametrize("speed", [1, 2, 4])
def test_film_that_tilts_has_no_jumps_and_no_stale_fields(runs, speed):
    video = telecined(noisy(background((speed, 0.5)), 2), runs)[1]
    assert all_pixels(ft.repair_dropouts(video)) == all_pixels(video)


@pytest.mark.parametrize("runs", [(3, 1), (5,), (1, 4, 3), (2, 3, 3, 2), (2, 2, 3)], ids=str)
@pytest.mark.parametrize("speed", [(5, 9), (11, 4)], ids=str)
def test_pictures_that_are_held_for_any_number_of_fields_in_a_fast_pan(runs, speed):
    pictures = [ndimage.gaussian_filter(each, 2) for each in background(speed, contrast=1)[:12]]
    fields = [picture for k, picture in enumerate(pictures) for _ in range(runs[k % len(runs)])]
    assert flagged(video_of(noisy(fields, 1.5))) == []


@pytest.mark.parametrize("size", [200, 400])
def test_a_counter_that_changes_in_every_field_is_no_band(size):
    fields = [Image.new("L", (720, 480), 16) for _ in range(40)]
    for k, field in enumerate(fields):
        ImageDraw.Draw(field).text((360, 240), f"{k:02}", 170, anchor="mm", font_size=size)
    assert "band" not in "".join(props(ft.find_dropouts(video_of(list(map(np.array, fields)))), "DropoutKind"))


def test_streaks_some_rows_apart_in_adjacent_frames_beside_a_dark_area():
    fields = [field * np.interp(YS, [110, 150], [1, 0.3]) for field in background(contrast=0.1, level=130)]
    assert flagged(streaked(fields, [(8, 100), (10, 120)], 18)) == [8, 10]


@pytest.mark.parametrize("hit", [[8, 9], [9, 10, 11], [8, 9, 10, 11], [9, 10, 11, 12]], ids=str)
@pytest.mark.parametrize("level", [18, 235])
def test_streaks_on_the_same_rows_of_consecutive_fields_over_fast_motion(hit, level):
    assert flagged(streaked(unrelated(1.2), [(k, 100 + k % 2) for k in hit], level)) == hit


def test_a_wandering_streak_that_rests_at_the_start_of_the_clip():
    rows = {0: 100, 2: 102, 4: 98, 6: 100, 8: 102, 1: 103, 3: 103, 7: 101, 9: 103}
    assert {0, 1, 2, 3} <= set(flagged(streaked(background(), rows.items(), 235)))
