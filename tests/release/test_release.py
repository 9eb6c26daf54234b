"""Scripts written against each release keep working, and the files that it wrote still open.

Each folder in files/ is named for the release that wrote everything in it, from the clips that these tests make.
"""

import json
import shutil
from pathlib import Path

import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, lumas, matches, noisy, pan, props, telecined, video_of
from programs import ROOT
from release import interface

FILES, LATER = (Path(__file__).parent / "files" / release for release in ("20d8307", "3ea58af"))
RELEASES = [json.loads((folder / "interface.json").read_text()) for folder in (FILES, LATER)]


def title():
    return telecined(pan(16, width=64, height=48), form=vs.YUV420P8)


def tape():
    """With a dropout in frames 3 and 6."""
    fields = noisy(pan(20, width=320), 2)
    fields[6][40, 100:180] = fields[13][21, 30:300] = 250
    return video_of(fields)


def orphaned():
    return telecined(pan(40, speed=(0.6, 5.3)), [2, 3] * 4 + [1, 4] + [2, 3] * 5, vs.YUV420P8)[1]


def listed(clip, path):
    marked = ft.replace_listed(clip, clip.std.SetFrameProps(Listed=1), path)
    return [n for n, is_listed in enumerate(props(marked, "Listed")) if is_listed]


@pytest.mark.parametrize("name", RELEASES[-1]["signatures"])
def test_arguments_keep_their_names_places_and_defaults(name):
    new = interface.signatures()[name]
    for old in (release["signatures"][name] for release in RELEASES if name in release["signatures"]):
        by_place = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_place)] == by_place
        assert [argument for argument in old if argument not in new] == []
        added = [argument for argument in new if argument not in old]
        assert all(kind == "KEYWORD_ONLY" and "empty" not in default for _, kind, default in added)


def test_flags_properties_and_example_scripts_still_exist():
    flags, properties = interface.flags(), interface.properties()
    for release in RELEASES:
        for command, released in release["flags"].items():
            assert set(released) <= set(flags[command]), command
        for name, released in release["properties"].items():
            assert released.items() <= properties[name].items(), name
        assert all((ROOT / "scripts" / name).exists() for name in release["scripts"])


def test_a_match_file():
    assert matches(ft.tfm(title()[1], input=FILES / "matches.txt")) == "ccppcnnppcccppcccppc"


def test_a_pan_log():
    steady = ft.perf_pan(interface.scan(), hintfile=FILES / "pans.txt")
    assert (props(steady, "PerfPanX"), props(steady, "PerfPanY")) == ([0, 0.25, 0], [0, -1.5, -2])


@pytest.mark.parametrize("name", ["list.csv", "list.avisynth.txt", "list.framesel.txt"])
def test_frame_lists(name):
    assert listed(title()[1], FILES / name) == [3, 17]


def test_overrides_saved_from_a_review_page():
    restored = ft.ivtc(title()[1], ovr=FILES / "title.ovr.txt", decimate_ovr=FILES / "title.decimate.txt")
    fields = props(restored, "IVTCFields")
    assert [2, 2] in fields and [11, 12] in fields and [28, 29] not in fields


def test_an_analysis_cache(tmp_path):
    film, video = title()
    cache = shutil.copy(FILES / "title.analysis", tmp_path)
    assert all_pixels(ft.ivtc(video, vfr=True, cache=cache)) == all_pixels(film)


def test_a_match_file_of_3ea58af():
    assert matches(ft.tfm(title()[1], input=LATER / "matches.txt")) == "ccppcnnppcccppcccppc"


@pytest.mark.parametrize(("name", "angle"), [("pans.txt", 0), ("turned-pans.txt", 0.5)])
def test_pan_logs_of_3ea58af(name, angle):
    steady = ft.perf_pan(interface.scan(), hintfile=LATER / name)
    pans = [props(steady, f"PerfPan{key}") for key in ("X", "Y", "Angle")]
    assert pans == [[0, 0.25, 0], [1, -1.5, -1], [0, angle, 0]]


@pytest.mark.parametrize(
    ("name", "frames"),
    [("list.csv", [3, 6]), ("list.avisynth.txt", [3, 6]), ("list.framesel.txt", [3, 6]), ("tape.frames.txt", [3])],
)
def test_frame_lists_of_3ea58af(name, frames):
    assert listed(tape(), LATER / name) == frames


def test_marks_of_3ea58af():
    masks = lumas(ft.dropout_mask(tape(), marks=LATER / "tape.marks.txt"))
    assert [n for n, mask in enumerate(masks) if mask[47:57, 160:200].all()] == [6]


def test_overrides_of_3ea58af():
    assert [20, 21] in props(ft.ivtc(orphaned(), ovr=LATER / "title.ovr.txt"), "IVTCFields")
    kept = props(ft.decimate(ft.tfm(orphaned()), ovr=LATER / "title.decimate.txt"), "DecimateSourceFrame")
    assert kept[8:12] == [11, 12, 13, 14]


def test_an_analysis_cache_of_3ea58af(tmp_path):
    film, video = title()
    cache = shutil.copy(LATER / "title.analysis", tmp_path)
    assert all_pixels(ft.ivtc(video, vfr=True, cache=cache)) == all_pixels(film)
