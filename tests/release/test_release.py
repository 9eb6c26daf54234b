"""Scripts written against release 20d8307 keep working, and the files that it wrote still open.

That release wrote everything in files/, from the clips that these tests make.
"""

import json
import shutil
from pathlib import Path

import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, matches, pan, props, telecined
from programs import ROOT
from release import interface

FILES = Path(__file__).parent / "files"
RELEASED = json.loads((FILES / "interface.json").read_text())


def title():
    return telecined(pan(16, width=64, height=48), form=vs.YUV420P8)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_arguments_keep_their_names_places_and_defaults(name):
    old, new = RELEASED["signatures"][name], interface.signatures()[name]
    by_place = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(by_place)] == by_place
    assert [argument for argument in old if argument not in new] == []
    added = [argument for argument in new if argument not in old]
    assert all(kind == "KEYWORD_ONLY" and "empty" not in default for _, kind, default in added)


def test_flags_properties_and_example_scripts_still_exist():
    flags, properties = interface.flags(), interface.properties()
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags[command]), command
    for name, released in RELEASED["properties"].items():
        assert released.items() <= properties[name].items(), name
    assert all((ROOT / "scripts" / name).exists() for name in RELEASED["scripts"])


def test_a_match_file():
    assert matches(ft.tfm(title()[1], input=FILES / "matches.txt")) == "ccppcnnppcccppcccppc"


def test_a_pan_log():
    steady = ft.perf_pan(interface.scan(), hintfile=FILES / "pans.txt")
    assert (props(steady, "PerfPanX"), props(steady, "PerfPanY")) == ([0, 0.25, 0], [0, -1.5, -2])


@pytest.mark.parametrize("name", ["list.csv", "list.avisynth.txt", "list.framesel.txt"])
def test_frame_lists(name):
    clip = title()[1]
    marked = ft.replace_listed(clip, clip.std.SetFrameProps(Listed=1), FILES / name)
    assert [n for n, listed in enumerate(props(marked, "Listed")) if listed] == [3, 17]


def test_overrides_saved_from_a_review_page():
    restored = ft.ivtc(title()[1], ovr=FILES / "title.ovr.txt", decimate_ovr=FILES / "title.decimate.txt")
    fields = props(restored, "IVTCFields")
    assert [2, 2] in fields and [11, 12] in fields and [28, 29] not in fields


def test_an_analysis_cache(tmp_path):
    film, video = title()
    cache = shutil.copy(FILES / "title.analysis", tmp_path)
    assert all_pixels(ft.ivtc(video, vfr=True, cache=cache)) == all_pixels(film)
