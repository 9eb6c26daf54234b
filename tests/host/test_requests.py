"""What the filters ask of their source. A decoder is slow to go back, so play must not make it."""

from collections import Counter

import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, core, in_any_order, pan, telecined
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import retained

TOOLS = {
    "ivtc": ft.ivtc,
    "tfm": ft.tfm,
    "tfm and decimate": lambda video: ft.decimate(ft.tfm(video)),
    "recover_orphans": lambda video: ft.recover_orphans(video.vivtc.VFM(1), video),
    "clean_hardsubs": ft.clean_hardsubs,
    "repair_dropouts": ft.repair_dropouts,
    "repair_dropouts and ivtc": lambda video: ft.ivtc(ft.repair_dropouts(video)),
}


def small():
    return telecined(pan(40, width=64, height=48))


def counting(clip, requests):
    def count(n):
        requests[n] += 1
        return clip

    counted = clip.std.FrameEval(count)
    counted.std.SetVideoCache(mode=0)
    return counted


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.parametrize("tool", TOOLS)
def test_playing_through_reads_each_source_frame_once(tool, count, threads):
    threads(count)
    requests = Counter()
    source = counting(small()[1] * 12, requests)
    # The matcher and recover_orphans both read the source, which a decoder's cache allows for.
    all_pixels(TOOLS[tool](retained(source, 400) if tool == "recover_orphans" else source))
    assert requests == Counter(range(600))


@pytest.mark.parametrize("size", [1, 8000])
def test_large_pictures_too_are_read_once(size, cache_size):
    cache_size(size)
    requests, video = Counter(), core.std.BlankClip(None, 1280, 480, vs.GRAY8, 400, 30)
    assert sum(1 for _ in ft.decimate(ft.tfm(counting(video, requests))).frames(close=True)) == 320
    assert requests == Counter(range(400))


@pytest.mark.parametrize("tool", [tool for tool in TOOLS if tool != "recover_orphans"])
def test_a_small_cache_changes_no_frame_and_reads_none_twice(tool, cache_size):
    video, requests, found = small()[1] * 12, Counter(), []
    wanted = all_pixels(TOOLS[tool](video))
    cache_size(1)
    for n, frame in enumerate(TOOLS[tool](counting(video, requests)).frames()):
        found.append(frame[0].tobytes())
        if n % 100 == 50:
            core.clear_cache()
    assert (found, requests) == (wanted, Counter(range(600)))


def test_seeking_is_exact_with_a_small_cache(threads, cache_size):
    cache_size(1)
    first, *others = in_any_order(lambda: ft.decimate(ft.tfm(small()[1] * 9)), threads)
    assert all(other == first for other in others)


@pytest.mark.parametrize("tool", TOOLS)
def test_no_filter_gives_the_users_node_a_cache(tool):
    requests = Counter()
    source = counting(small()[1], requests)
    restored = TOOLS[tool](source)
    requests.clear()
    for _ in range(2):
        source.get_frame(30)
    assert (requests, restored.num_frames) == ({30: 2}, pytest.approx(45, abs=5))


def test_python_lets_old_frames_go():
    requests = Counter()
    clip = held(counting(small()[1], requests), 8, small_cache=True)
    for n in [*range(50), 0, 45]:
        core.clear_cache()
        clip.get_frame(n)
    assert requests == Counter([*range(50), 0])


def test_showing_old_frames_does_not_push_out_those_that_wait():
    requests = Counter()
    clip = held(counting(small()[1], requests), 10, small_cache=False)
    for n in [*range(10), *range(5), *range(10, 15), *range(5, 15), 0]:
        clip.get_frame(n)
    assert requests == Counter([*range(15), 0])


def test_a_cache_is_small_or_not_by_the_size_of_the_pictures(cache_size):
    cache_size(4096)
    clips = [core.std.BlankClip(None, width, height, vs.YUV420P8) for width, height in ((720, 480), (1920, 1080))]
    assert [has_small_cache(clip) for clip in clips] == [False, True]


def test_a_long_clip_is_built_without_reading_and_a_seek_reads_one_window():
    requests = Counter()
    film, video = small()
    restored = ft.ivtc(counting(video * 4000, requests))
    assert (restored.num_frames, requests) == (160000, {})
    assert all_pixels(restored[123456]) == all_pixels(film[123456 % 40])
    assert len(requests) < 200


def test_old_measurements_are_let_go():
    video = core.std.BlankClip(None, 720, 480, vs.YUV420P8, 1500, 30, keep=True)
    sizes = [core.used_cache_size for _ in ft.decimate(video).frames(close=True)]
    # From the fifth block on, what is held for the blocks under way has reached its full size.
    assert max(sizes[-200:]) - max(sizes[500:700]) < 2 << 20
