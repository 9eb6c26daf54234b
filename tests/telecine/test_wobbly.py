"""`ivtc` following a Wobbly project."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import FILM, NTSC, all_pixels, clip_of, in_any_order, lumas, pan, props, psnr, telecined, video_of
from projects import project_for, replayed
from vsfieldtools.formats.wobbly import LARGEST_FILE

PULLDOWN = {"matches": "ccnnc" * 4, "decimated_frames": [3, 8, 13, 18]}


def durations(clip):
    return [Fraction(*pair) for pair in zip(props(clip, "_DurationNum"), props(clip, "_DurationDen"), strict=True)]


@pytest.mark.parametrize("order", [0, 1])
def test_any_trims_matches_drops_and_freezes_give_what_fieldhint_does(tmp_path, order):
    random = np.random.default_rng(order)
    video = video_of(pan(120, width=64, height=48), vs.YUV420P8, tff=bool(order))
    path = project_for(
        video,
        tmp_path / "a.wob",
        vfm_parameters={"order": float(order)},
        trim=[[30, 56], [3, 22]],
        matches=["c", *random.choice(list("pcnbu"), 45), "c"],
        decimated_frames=[1, 2, 3, 4, 12, 15, 19, 30, 45, 46],
        frozen_frames=[[6, 8, 12], [21, 21, 7]],
    )
    film = ft.ivtc(video, wobbly=path)
    assert all_pixels(film) == all_pixels(replayed(path, video))
    assert film.fps == 0
    assert durations(film)[:7] == [5 / NTSC, *[1 / NTSC] * 5, 1 / FILM]
    assert sum(durations(film)) == 47 / NTSC
    assert props(film, "IVTCFields")[0] == [6, 7]
    assert {field >> 1 for field in props(film, "IVTCFields")[-1]} <= {53, 54, 55}


def test_cycles_that_are_alike_give_a_constant_rate(tmp_path):
    film, video = telecined(pan(18))
    path = project_for(video, tmp_path / "a.wob", **PULLDOWN | {"matches": "ccnnc" * 4 + "cc"})
    restored = ft.ivtc(video, wobbly=path, micout=2)
    assert (restored.fps, set(durations(restored))) == (FILM, {1 / FILM})
    assert all_pixels(restored) == all_pixels(film)
    assert set(props(restored, "IVTCPattern")) == {"3:2"}
    assert min(props(restored, "TFMMics")[5]) >= 0
    assert ft.ivtc(video, wobbly=project_for(video, path)).fps == NTSC


def test_the_first_guesses_and_the_clips_order_stand_in(tmp_path):
    film, video = telecined(pan(16), tff=False)
    members = {"original_matches": list("ccnnc" * 4), "decimated_frames": [3, 8, 13, 18], "vfm_parameters": None}
    path = project_for(video, tmp_path / "a.wob", **members)
    assert all_pixels(ft.ivtc(video, wobbly=path)) == all_pixels(film)
    assert all_pixels(ft.ivtc(video.std.SetFieldBased(0), 0, wobbly=path)) == all_pixels(film)
    with pytest.raises(ValueError, match="names a field order; pass order"):
        ft.ivtc(video.std.SetFieldBased(0), wobbly=path)


def cut_with_orphan(tmp_path, dropped):
    """The second shot begins in frame 20, with a picture that has one field."""
    first, second = pan(16, speed=(0.3, 2)), pan(17, seed=1, speed=(0.3, 2))
    runs = [2, 3] * 8 + [1] + [3, 2] * 7 + [2, 2]
    video = video_of([picture for picture, run in zip(first + second, runs, strict=True) for _ in range(run)])
    members = {"matches": "ccnnc" * 4 + "nccnn" + "cccnn" * 2 + "cccc" + "c", "sections": [{"start": 20}]}
    members["decimated_frames"] = [3, 8, 13, 18, dropped, 29, 34, 39]
    return video, project_for(video, tmp_path / "a.wob", **members), second


def test_an_orphan_takes_the_place_of_a_duplicate(tmp_path, threads):
    video, path, shot = cut_with_orphan(tmp_path, dropped=24)
    film, plain = ft.ivtc(video, wobbly=path), replayed(path, video)
    assert [n for n, (a, b) in enumerate(zip(all_pixels(film), all_pixels(plain), strict=True)) if a != b] == [16]
    assert props(film, "IVTCFields")[16] == [40, 40]
    assert psnr(lumas(film)[16], shot[0]) > 35 > psnr(lumas(plain)[16], shot[0])
    assert all_pixels(ft.ivtc(video, wobbly=path, orphans=False)) == all_pixels(plain)
    first, *others = in_any_order(lambda: ft.ivtc(video, wobbly=path), threads)
    assert all(other == first for other in others)


def test_an_orphan_never_costs_a_whole_picture(tmp_path):
    video, path, _ = cut_with_orphan(tmp_path, dropped=21)
    assert all_pixels(ft.ivtc(video, wobbly=path)) == all_pixels(replayed(path, video))


def test_only_the_listed_fades_and_combed_frames_are_mended(tmp_path):
    still = pan(1)[0]
    fields = [still * (1 - k / 30) for k in range(20)] + pan(20, speed=(1, 4))
    video, truth = video_of(fields), lumas(clip_of(fields))
    fades = [{"frame": 4, "field difference": 0.02}]
    path = project_for(video, tmp_path / "a.wob", interlaced_fades=fades, combed_frames=[15])
    before, after = lumas(video), lumas(ft.ivtc(video, wobbly=path))
    assert [n for n in range(20) if (before[n] != after[n]).any()] == [4, 15]
    assert psnr(after[4], truth[9]) > psnr(before[4], truth[9]) + 8
    assert psnr(after[15], truth[30]) > psnr(before[15], truth[30]) + 8


def test_a_deinterlacer_counts_the_frames_before_the_trims(tmp_path):
    fields = pan(60, speed=(1, 4))
    video = video_of(fields)
    path = project_for(video, tmp_path / "a.wob", trim=[[0, 4], [10, 29]], combed_frames=[8])
    film = ft.ivtc(video, wobbly=path, deinterlacer=clip_of(fields), guide=video)
    assert all_pixels(film[8]) == all_pixels(clip_of(fields)[26])


def test_presets_are_named_once_and_never_run(tmp_path):
    film, video = telecined(pan(16))
    path = project_for(
        video,
        tmp_path / "a.wob",
        **PULLDOWN,
        presets=[{"name": name, "contents": f"open({str(tmp_path / 'ran')!r}, 'w')"} for name in ("blur", "idle")],
        sections=[{"start": start, "presets": ["blur"]} for start in (0, 10)],
        custom_lists=[{"name": "credits", "preset": "blur", "position": "post decimate", "frames": [[1, 2]]}],
        crop={"early": False, "left": 2, "top": 0, "right": 2, "bottom": 0},
        input_resolution=[156, 96],
    )
    with pytest.warns(UserWarning) as caught:
        assert all_pixels(ft.ivtc(video, wobbly=path)) == all_pixels(film)
    assert [str(each.message) for each in caught] == [
        f"ivtc: {path}: not applied: the presets 'blur'; the custom lists 'credits'; the crop"
    ]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    film, video = telecined(pan(16))
    path = project_for(video, tmp_path / "a.wob", **PULLDOWN, input_file="café.d2v", notes="x" * 2_100_000)
    text = json.dumps(json.loads(path.read_text()), indent=4, ensure_ascii=False)
    path.write_text(text, encoding, newline="\r\n")
    assert all_pixels(ft.ivtc(video, wobbly=path)) == all_pixels(film)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"trim": None}, '"trim" is missing; is this a Wobbly project?'),
        ({"trim": []}, '"trim": expected at least one range'),
        ({"trim": [[0, 2_000_000_000]]}, "runs to frame 2000000000, and the clip ends at 19"),
        ({"trim": [[9, 3]]}, "9 to 3 runs backwards"),
        ({"trim": [[0, 9], [9, 12]]}, "9 to 12 overlaps"),
        ({"trim": [[0, float("nan")]]}, '"trim"[0][1]: expected a frame'),
        ({"project_format_version": 4}, "4 is newer than 3"),
        ({"matches": "c" * 19}, '"matches": there are 19, and the trims leave 20'),
        ({"matches": "cx" * 10}, '"matches"[1]: expected one of p, c, n, b and u, not "x"'),
        ({"matches": "b" * 20}, "b needs a frame before the first"),
        ({"matches": "n" * 20}, '"matches"[19]: n needs a frame after the last'),
        ({"decimated_frames": [20]}, '"decimated frames"[0]: expected a frame from 0 to 19, not 20'),
        ({"decimated_frames": [5, 6, 7, 8, 9]}, "frames 5 to 9 are all dropped"),
        ({"combed_frames": [True]}, "not true"),
        ({"frozen_frames": [[1, 2]]}, "expected a list of 3 numbers"),
        ({"sections": [{}]}, '"sections"[0]: "start" is missing'),
        ({"sections": {"start": 0}}, '"sections": expected a list, not an object'),
        ({"vfm_parameters": {"order": 0.5}}, "expected a whole number from 0 to 1"),
        ({"input_frame_rate": [25, 0]}, '"input frame rate"[1]'),
        ({"input_frame_rate": [25, 1]}, "is for a clip of 25.000 fps, and this one has 29.970"),
        ({"input_resolution": [720, 480]}, "is for a clip of 720x480, and this one is 160x96"),
        ({"input_resolution": [64, 48]}, "is for a clip of 64x48"),
    ],
)
def test_a_broken_or_mismatched_project_is_refused(tmp_path, members, message):
    video = telecined(pan(16))[1]
    with pytest.raises(ValueError, match=f"ivtc: wobbly: .*a.wob.*{re.escape(message)}"):
        ft.ivtc(video, wobbly=project_for(video, tmp_path / "a.wob", **members))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{\n"trim": [[0, 1', "line 2, column 15"),
        ("", "not the JSON of a Wobbly project"),
        ("[1]", "expected an object"),
        ('{"trim": 1, "trim": 2}', '"trim" is given twice'),
        ("[" * 200_000, "nested too deeply"),
        ("9" * 9000, "huge number"),
    ],
    ids=range(6),
)
def test_what_is_no_project_is_refused(written, content, message):
    with pytest.raises(ValueError, match=message):
        ft.ivtc(telecined(pan(16))[1], wobbly=written(content))


def test_a_huge_file_is_refused(tmp_path):
    with (path := tmp_path / "a.wob").open("wb") as stream:
        stream.truncate(LARGEST_FILE + 1)
    with pytest.raises(ValueError, match="larger than the limit of 128 MB"):
        ft.ivtc(telecined(pan(16))[1], wobbly=path)


@pytest.mark.parametrize(
    "argument",
    [{"rate": 24}, {"vfr": True}, {"cycle": 5}, {"cycleR": 0}, {"ovr": "a"}, {"decimate_ovr": "a"}, {"order": 0}],
    ids=str,
)
def test_arguments_that_the_project_would_overrule_are_refused(tmp_path, argument):
    video = telecined(pan(16))[1]
    with pytest.raises(ValueError, match=f"{next(iter(argument))} (cannot go with wobbly|is 0, but)"):
        ft.ivtc(video, wobbly=project_for(video, tmp_path / "a.wob"), **argument)
