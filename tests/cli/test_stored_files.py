"""Logs, lists and marks land on the pictures that they were made for.

Each file in stored/ was written by the release that it is named after, from the sources that these tests make.
"""

import functools
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
import vapoursynth as vs
from PIL import Image

import vsfieldtools as ft
from material import clip_of, lumas, noisy, scenery
from programs import COMMAND, opened, run, save
from scripts.bench.material.scans import SUPER_8, reel
from vsfieldtools.cli.stored_pans import StoredPans
from vsfieldtools.formats import hints, text
from vsfieldtools.media.input.opening import open_source

STORED = Path(__file__).parent / "stored"
SCANS, SHIFTS = reel(SUPER_8, 240, [scenery(seed % 3) / 200 for seed in range(20)])
STREAKED = [13, 16]
# What is done to an upright picture to store it with each EXIF orientation.
STORING = {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}
pytestmark = pytest.mark.filterwarnings("ignore:.*frames of different durations")


def variable_rate(pictures, path, times="if(lt(N,10),N*55,550+(N-10)*40)"):
    """By default, four of the first ten pictures have to be repeated to keep time at 25 fps."""
    timing = ["-vf", f"settb=1/1000,setpts='{times}'", "-fps_mode", "passthrough", "-enc_time_base", "1/1000"]
    return save(clip_of(pictures, vs.YUV420P8), path, *timing, "-c:v", "ffv1")


def tape_pictures():
    pictures = noisy([125 + (scenery(0, 160, 96) - 125) * 0.5] * 20, 2)
    for n in STREAKED:
        pictures[n][2 * n, 30:130] = 240
    return pictures


def turned_images(folder, orientation):
    folder.mkdir()
    (exif := Image.Exif())[274] = orientation
    for n, scan in enumerate(SCANS[:6]):
        Image.fromarray(scan).transpose(STORING[orientation]).save(folder / f"{n}.jpg", quality=95, exif=exif)
    return folder


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return variable_rate(SCANS, tmp_path_factory.mktemp("film") / "film.mkv")


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    return variable_rate(tape_pictures(), tmp_path_factory.mktemp("tape") / "tape.mkv")


def pans_used(source, path, turn=None, flip=None):
    """The pans by frame, and the warnings about the file."""
    source, stored = open_source(source, rgb=True), text.read(path)
    with warnings.catch_warnings(record=True, action="always") as told:
        lines = StoredPans(source, turn, flip).rewritten(stored, functools.partial(ft.perf_pan, source.own))
    used = hints.parse(stored if lines is None else text.Text("", "\n".join(lines)), source.own.num_frames)
    return {n: hint[:2] for n, hint in used.items()}, [str(each.message) for each in told]


def steadies(pans, count):
    return list(pans) == list(range(count)) and np.ptp(list(pans.values()) + SHIFTS[:count], axis=0).max() < 0.4


@pytest.mark.parametrize("release", ["20d8307", "3ea58af"])
def test_a_log_of_a_variable_rate(film, release):
    pans, told = pans_used(film, STORED / f"{release}-film.log")
    assert steadies(pans, 20) and not told


@pytest.mark.parametrize(
    ("content", "frame", "doubted"),
    [
        ("0 1 2", 0, False),
        ("17 1 2", 17, True),
        ("17 1 2\n# own-frames", 17, False),
        ("# With-Repeats\n17 1 2", 13, False),
        ("22 1 2", 18, False),
        ("# PARTIAL: 1 of 24 frames\n17 1 2", 13, False),
        ("17 1 2 0 0 0.5", 13, True),
    ],
)
def test_a_hint_in_a_variable_rate(film, written, content, frame, doubted):
    pans, told = pans_used(film, Path(written(content)))
    assert (
        pans == {frame: (1, 2)}
        and ["# own-frames" in each and "# with-repeats" in each for each in told] == [True] * doubted
    )


def test_frames_that_are_left_out_are_still_logged_and_the_result_keeps_time(tmp_path):
    source = variable_rate(SCANS, tmp_path / "in.mkv", "N*40+if(lt(N,5),N*15,75)-if(gt(N,14),22,0)-if(gt(N,17),22,0)")
    run(COMMAND, "stabilize", source, "-o", tmp_path / "out.y4m", "--log", log := tmp_path / "pans.log")
    pans, told = pans_used(source, log)
    assert steadies(pans, 20) and not told and log.read_text().endswith("\n# own-frames\n")
    shown = open_source(source).shown
    assert len(set(shown)) < 20 < len(shown)
    steady = lumas(ft.perf_pan(opened(source), hintfile=log))
    assert np.array_equal(lumas(opened(tmp_path / "out.y4m")), [steady[n] for n in shown])


@pytest.mark.parametrize("release", ["20d8307", "3ea58af"])
@pytest.mark.parametrize("orientation", [3, 6])
def test_a_log_of_images_with_an_exif_turn(tmp_path, release, orientation):
    pans, told = pans_used(turned_images(tmp_path / "in", orientation), STORED / f"{release}-exif{orientation}.log")
    assert steadies(pans, 6) and not told


@pytest.mark.parametrize("orientation", STORING)
def test_a_hint_for_the_stored_image_moves_the_same_pixels(tmp_path, written, orientation):
    folder, stored = turned_images(tmp_path / "in", orientation), np.zeros((9, 9), np.uint8)
    stored[4 + 1, 4 + 3] = 255
    [(x, y)] = pans_used(folder, Path(written("2 3 1\n# unturned-pans")), 90, "horizontal")[0].values()
    upright = np.zeros_like(stored)
    upright[4 + int(x), 4 + int(y)] = 255  # A quarter turn and a mirror exchange the axes.
    assert np.array_equal(Image.fromarray(upright).transpose(STORING[orientation]), stored)


def test_one_hint_cannot_show_which_way_it_is_turned(tmp_path, written):
    pans, [told] = pans_used(turned_images(tmp_path / "in", 6), Path(written("2 3 1")))
    assert pans == {2: (3, 1)} and "# unturned-pans" in told


def test_a_log_from_when_only_first_pages_were_read(tmp_path, written):
    (folder := tmp_path / "in").mkdir()
    for n in range(3):
        tifffile.imwrite(folder / f"{n}.tif", np.stack(SCANS[2 * n : 2 * n + 2]))
    assert pans_used(folder, Path(written("0 0 0\n1 1 0\n2 2 0"))) == ({0: (0, 0), 2: (1, 0), 4: (2, 0)}, [])
    pans, [told] = pans_used(folder, Path(written("1 1 0")))
    assert pans == {2: (1, 0)} and "# own-frames" in told


def mended(tape, folder, *words):
    """The tape's own frames that come out changed, and what was said."""
    told = run(COMMAND, "dropouts", tape, "-o", folder / "out.y4m", "--force", *words).stderr
    source = open_source(tape)
    pairs = zip(source.shown, lumas(source.clip), lumas(opened(folder / "out.y4m")), strict=True)
    return sorted({n for n, before, after in pairs if (before != after).any()}), told


@pytest.mark.parametrize("name", ["20d8307-tape.csv", "3ea58af-tape.csv", "3ea58af-tape.avisynth.txt"])
def test_a_frame_list_of_a_variable_rate(tape, tmp_path, written, name):
    """The later frame is taken out, since its number alone would show what the list counts."""
    lines = [line for line in (STORED / name).read_text().splitlines() if not line.startswith(("16", "20"))]
    frames, told = mended(tape, tmp_path, "--frames", written("\n".join(lines)))
    assert frames == STREAKED[:1] and (b"to choose" in told) == name.startswith("20d8307")


def test_marks_count_repeats_unless_they_say_otherwise_and_new_files_say_so(tape, tmp_path, written):
    listed, page = tmp_path / "list.csv", tmp_path / "page.html"
    frames, told = mended(
        tape, tmp_path, "--marks", written("15 top 20 20 40 4"), "--output-csv", listed, "--report", page
    )
    assert frames == [11, *STREAKED] and b"# own-frames" in told
    assert r"\n11 top 20 20 40 4\n# own-frames" in page.read_text()
    frames, told = mended(tape, tmp_path, "--marks", written("15 top 20 20 40 4\n# own-frames"), "--frames", listed)
    assert 15 in frames and set(STREAKED) < set(frames) and b"to choose" not in told
