"""Film and video in one title."""

import json
from fractions import Fraction
from itertools import groupby

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

import vsfieldtools as ft
from material import all_pixels, clip_of, core, noisy, pan, props, sources, video_of
from programs import COMMAND, FFMPEG, opened, run, save
from vsfieldtools.telecine.decide.cadence import sections
from vsfieldtools.telecine.pulldown import spread

FIELD = Fraction(1001, 60000)
PICTURES = pan(120) + pan(100, seed=1) + pan(50, seed=2)
# 3:2, then true 60i, then 30p.
FIELDS = [*spread(120), *range(120, 220), *(220 + k // 2 for k in range(100))]


def mixed(form=vs.GRAY8):
    return video_of([PICTURES[k] for k in FIELDS], form)


def durations(clip):
    return list(map(Fraction, props(clip, "_DurationNum"), props(clip, "_DurationDen")))


def runs(clip):
    return [(kind, len(list(frames))) for kind, frames in groupby(props(clip, "IVTCKind"))]


def test_three_sections_at_a_constant_rate_and_at_their_own():
    kinds, lengths = zip(*runs(ft.ivtc(mixed())), strict=True)
    assert kinds == ("film", "60i", "30p") and np.allclose(lengths, (120, 40, 40), atol=1)
    variable = ft.ivtc(mixed(), vfr=True)
    assert runs(variable) == [("film", 120), ("60i", 50), ("30p", 50)] and variable.fps == 0
    assert sources(variable, FIELDS) == [*range(120), *range(120, 220, 2), *range(220, 270)]
    assert durations(variable) == [FIELD * 5 / 2] * 120 + [2 * FIELD] * 100
    assert all_pixels(variable[:120]) == all_pixels(clip_of(PICTURES[:120]))


@pytest.mark.parametrize(("pattern", "kind"), [((1,), "60i"), ((2,), "30p"), ((2, 3), "film")])
def test_a_long_still_does_not_change_section(pattern, kind):
    moving, count = pan(80), 600 * len(pattern) // sum(pattern)
    pictures = moving[:40] + [moving[40]] * count + moving[41:]
    video = video_of(noisy([pictures[k] for k in spread(len(pictures), pattern)], 1))
    variable = ft.ivtc(video, vfr=True)
    assert set(props(variable, "IVTCKind")) == {kind}
    assert abs(sum(durations(variable)) - 2 * video.num_frames * FIELD) <= FIELD


@pytest.mark.parametrize("seed", range(3))
def test_edits_lose_no_picture_and_no_sync(seed):
    random, fields = np.random.default_rng(seed), []
    for shot in range(9):
        fields += [30 * shot + k for k in spread(30)[2 * random.integers(5) :][: 2 * random.integers(20, 30)]]
    pictures = [picture for shot in range(9) for picture in pan(30, seed=shot)]
    variable = ft.ivtc(video_of([pictures[k] for k in fields]), vfr=True)
    shown = sources(variable, fields)
    assert shown == sorted(set(shown)) and set(shown) >= {k for k in fields if fields.count(k) > 1}
    times = np.cumsum([0, *durations(variable)]) / FIELD
    assert abs(times[-1] - len(fields)) <= 1
    assert max(abs(time - fields.index(k)) for time, k in zip(times, shown, strict=False)) <= 2.5


@given(st.lists(st.integers(1, 5), min_size=1, max_size=60))
def test_durations_are_positive_and_add_up(lengths):
    found = sections.durations([Fraction(min(5, 2 * length + 1), 2) for length in lengths], np.cumsum(lengths).tolist())
    assert min(found) >= 1 and abs(sum(found) - sum(lengths)) <= 2


def test_the_cache_spares_the_analysis_until_something_changes(tmp_path, written):
    asked, video, cache = set(), mixed(), tmp_path / "title.analysis"

    def built(**options):
        asked.clear()
        counted = video.std.FrameEval(lambda n: asked.add(n) or video)
        return ft.ivtc(counted, vfr=True, cache=cache, **options), len(asked)

    (first, many), (second, few) = built(), built()
    assert (many, few) == (250, 24) and all_pixels(first) == all_pixels(second)
    forced, again = built(ovr=written("7 c"))
    assert again == 250 and props(forced, "IVTCReason").count("override") == 1
    with pytest.raises(ValueError, match=r"ivtc: cache: .* is not an analysis"):
        ft.ivtc(video, vfr=True, cache=written("my notes", "notes.txt"))
    with pytest.raises(ValueError, match="ivtc: cache needs vfr"):
        ft.ivtc(video, cache=cache)


@pytest.mark.parametrize("form", [vs.YUV420P8, vs.YUV422P10])
def test_the_command_writes_timecodes_and_a_file_in_sync(tmp_path, form):
    sound = ("-f", "lavfi", "-i", "sine=d=8.3", "-vf", "setfield=tff,setsar=8/9", "-c:v", "ffv1", "-c:a", "flac")
    source, film = save(mixed(form), tmp_path / "title.mkv", *sound), tmp_path / "film.mkv"
    assert b"50 in 60i sections: 120-169" in run(COMMAND, "ivtc", source, "--vfr", "-o", film).stderr
    variable = ft.ivtc(opened(source), vfr=True)
    times = 1000 * np.cumsum([0, *map(float, durations(variable))])[:-1]
    assert (tmp_path / "film.timecodes.txt").read_text().startswith("# timecode format v2\n")
    assert np.allclose(np.loadtxt(tmp_path / "film.timecodes.txt"), times, atol=0.01)
    stored = run(FFMPEG, "-i", film, "-map", "0:v", "-c", "copy", "-f", "mkvtimestamp_v2", "-")
    assert np.allclose(np.loadtxt(stored.stdout.splitlines()), times, atol=1)
    assert b"Audio: flac" in stored.stderr and b"SAR 8:9" in stored.stderr
    assert all_pixels(opened(film)) == all_pixels(variable)


def test_inspect(tmp_path):
    source = save(mixed(vs.YUV420P8), tmp_path / "my title.mkv", "-vf", "setfield=tff", "-c:v", "ffv1")
    facts = json.loads(run(COMMAND, "inspect", source, "--json").stdout)
    assert [tuple(each.values()) for each in facts["sections"]] == [
        ("film", 0, 149),
        ("60i", 150, 199),
        ("30p", 200, 249),
    ]
    assert (facts["field_order"], facts["telecine"], facts["cadence"]) == ("tff", "hard", {"3:2": 1})
    assert facts["command"][-1] == "--vfr"
    fields = spread(30, [2, 3] * 6 + [1, 4] + [2, 3] * 8)[:-1] + [30 + k for k in spread(40)]
    edited = save(video_of([PICTURES[k] for k in fields], tff=False), tmp_path / "edited.y4m")
    printed = run(COMMAND, "inspect", edited).stdout.decode()
    assert all(
        part in printed for part in ("bottom field first", "Breaks: 1, at 3", "Orphans: 1, at 15", "-o film.mkv\n")
    )
    assert (
        b"Run: nothing"
        in run(COMMAND, "inspect", save(core.std.Trim(clip_of(PICTURES), 0, 40), tmp_path / "p.y4m")).stdout
    )


def test_inspect_lists_a_torn_caption(tmp_path):
    film = pan(32, width=320, height=192)
    fields = [film[k].copy() for k in spread(32)]
    for field in fields[21:]:
        field[150:168, 60:260:2] = 235
    facts = json.loads(run(COMMAND, "inspect", save(video_of(fields), tmp_path / "a.y4m"), "--json").stdout)
    assert (facts["torn_captions"], facts["orphans"], facts["breaks"]) == ([10], [], [])
