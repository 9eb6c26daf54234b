"""Picture that looks like damage is left alone, and damage that looks like picture is found."""

import numpy as np
import pytest
from scipy import ndimage

import vsfieldtools as ft
from material import noisy, pan, props, video_of
from scripts.bench.material.look_alikes import LOOK_ALIKES

WIDTH, HEIGHT, FIELDS = 480, 240, 20
KNOWN_LIMIT = pytest.mark.xfail(reason="see the limits in docs/dropouts.md")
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


@pytest.mark.parametrize("blur", [pytest.param(0, marks=KNOWN_LIMIT), 0.8])
def test_a_title_that_comes_and_goes_between_the_fields_of_a_frame(blur):
    cover = ndimage.gaussian_filter(title(), blur)
    assert flagged(overlaid(unrelated(1.5), lambda k: cover * (5 <= k < 15))) == []


@pytest.mark.parametrize("speed", [0.5, 1, 2, -2])
def test_a_rolling_title_from_the_first_frame_to_the_last(speed):
    assert flagged(overlaid(background(), lambda k: ndimage.shift(title(), (-speed * k, 0), order=1))) == []


@pytest.mark.parametrize("speed", [45, pytest.param(-60, marks=KNOWN_LIMIT)])
def test_a_thin_fast_ball(speed):
    def cover(k):
        return np.clip(1.5 - np.hypot((XS - 240 - speed * (k - 10)) / 24, (YS - 100 - 0.3 * (k - 8) ** 2) / 3), 0, 1)

    assert flagged(overlaid(background(contrast=0.2), cover)) == []


def test_sparks_that_twinkle():
    def cover(k):
        sparks, lit = np.zeros((HEIGHT, WIDTH)), np.random.default_rng(k).random(48) < 0.6
        for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False)[lit]:
            along = np.linspace(60 + 4 * k, 100 + 4 * k, 80)
            sparks[(120 + 0.6 * along * np.sin(angle)).astype(int), (240 + along * np.cos(angle)).astype(int)] = 1
        return ndimage.maximum_filter(sparks, 2)

    assert flagged(overlaid(background(contrast=0.2, level=50), cover)) == []


def test_streaks_some_rows_apart_in_adjacent_frames_beside_a_dark_area():
    fields = [field * np.interp(YS, [110, 150], [1, 0.3]) for field in background(contrast=0.1, level=130)]
    assert flagged(streaked(fields, [(8, 100), (10, 120)], 18)) == [8, 10]


@pytest.mark.parametrize(
    "hit", [[8, 9], [9, 10, 11], pytest.param([8, 9, 10, 11], marks=KNOWN_LIMIT), [9, 10, 11, 12]], ids=str
)
@pytest.mark.parametrize("level", [18, 235])
def test_streaks_on_the_same_rows_of_consecutive_fields_over_fast_motion(hit, level):
    assert flagged(streaked(unrelated(1.2), [(k, 100 + k % 2) for k in hit], level)) == hit


def test_a_wandering_streak_that_rests_at_the_start_of_the_clip():
    rows = {0: 100, 2: 102, 4: 98, 6: 100, 8: 102, 1: 103, 3: 103, 7: 101, 9: 103}
    assert {0, 1, 2, 3} <= set(flagged(streaked(background(), rows.items(), 235)))
