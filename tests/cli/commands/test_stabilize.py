"""`vsfieldtools stabilize`."""

import numpy as np
import pytest
from PIL import Image

from material import clip_of, scenery
from programs import COMMAND, opened, run, save
from scripts.bench.material.scans import SUPER_8, reel
from vsfieldtools.host.planes import view

SCANS, SHIFTS = reel(SUPER_8, 240, [scenery(seed) / 200 for seed in range(5)])
NUMBERS = (1, 2, 9, 10, 11)


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "reel é 1"
    path.mkdir()
    for number, scan in zip(NUMBERS, SCANS, strict=True):
        Image.fromarray(np.dstack([scan, scan, scan // 2])).save(path / f"scan{number}.png")
    (path / "notes.txt").write_text("Summer")
    return path


def test_a_folder_comes_out_in_order_losslessly_with_a_log_and_a_plot(folder, tmp_path):
    Image.new("L", (320, 240), 255).save(folder / "scan12.jpg")
    video, log, plot = (tmp_path / name for name in ("out.mkv", "pans.log", "pans.png"))
    words = ["-o", video, "--log", log, "--plot", plot, "--fps", 16, "--reference", 0, "--crop"]
    told = run(COMMAND, "stabilize", *words, folder).stderr
    assert b"1 doubtful" in told and f"{SHIFTS[:, 1].argmin()} (scan".encode() in told.split(b"at the right")[1]
    assert np.allclose(np.loadtxt(log)[:5, 1:3], SHIFTS[0] - SHIFTS, atol=0.1)
    steady, (x, y) = opened(video), np.ceil(np.loadtxt(log)[:, 1:3].max(axis=0)).astype(int)
    assert (steady.num_frames, steady.fps) == (6, 16)
    assert (view(steady.get_frame(0), 2) == SCANS[0][y:, x:][: steady.height, : steady.width] // 2).all()
    assert Image.open(plot).width > 500


def test_numbered_images_are_written_and_not_overwritten(folder, tmp_path):
    place = tmp_path / "100%d [a]"
    place.mkdir()
    words = [COMMAND, "stabilize", folder, "--reference", 0, "-o"]
    run(*words, place / "f%03d.png")
    assert sorted(path.name for path in place.iterdir()) == [f"f00{k}.png" for k in range(1, 6)]
    assert (np.asarray(Image.open(place / "f001.png"))[..., 0] == SCANS[0]).all()
    assert b"f001.png exists" in run(*words, place / "f%03d.png", check=False).stderr
    assert b"is the input" in run(*words, folder / "scan%d.png", "--force", check=False).stderr
    run(COMMAND, "stabilize", folder / "scan1.png", "-o", place / "one.png")
    assert Image.open(place / "one.png").size == SCANS[0].shape[::-1]


def test_a_video_with_hints(tmp_path, written):
    source = save(clip_of(SCANS), tmp_path / "scan.y4m")
    run(COMMAND, "stabilize", source, "-o", tmp_path / "out.y4m", "--hints", written("2 10 0"), "--border", "white")
    assert (view(opened(tmp_path / "out.y4m").get_frame(2))[:, 10:] == SCANS[2][:, :-10]).all()


@pytest.mark.parametrize("fault", ["cut short", "not an image", "odd size"])
def test_a_bad_image_is_named(folder, tmp_path, fault):
    bad = folder / "scan5.jpg"
    Image.fromarray(SCANS[0][:, : 300 if fault == "odd size" else None]).save(bad)
    bad.write_bytes({"cut short": bad.read_bytes()[:3000], "not an image": b"oops"}.get(fault, bad.read_bytes()))
    result = run(COMMAND, "stabilize", folder, "-o", tmp_path / "out.y4m", check=False)
    assert b"scan5.jpg" in result.stderr and not (tmp_path / "out.y4m").exists()


def test_no_scan_is_overwritten(folder):
    assert (
        b"is the input"
        in run(COMMAND, "stabilize", folder, "--plot", folder / "scan1.png", "--force", check=False).stderr
    )


def test_a_folder_keeps_its_names_and_is_turned_upright_and_cropped(tmp_path):
    (sideways := tmp_path / "in").mkdir()
    for n, scan in enumerate(SCANS):
        Image.fromarray(np.rot90(scan[:, ::-1])).save(sideways / f"reel_{n + 90:04}.{'tif' if n else 'png'}")
    words = [COMMAND, "stabilize", sideways, "--turn", 90, "--flip", "--reference", 0, "--crop", "70,20,200,180", "-o"]
    run(*words, f"{tmp_path / 'out'}/")
    assert [sorted(each.name for each in (tmp_path / name).iterdir()) for name in ("in", "out")].count(
        ["reel_0090.png", *(f"reel_009{n}.tif" for n in range(1, 5))]
    ) == 2
    assert (np.asarray(Image.open(tmp_path / "out" / "reel_0090.png")) == SCANS[0][20:200, 70:270]).all()
    assert b"is the input" in run(*words, sideways, "--force", check=False).stderr


def test_a_newcomer_is_told_what_to_run_next(folder):
    assert b"stabilize" in run(COMMAND, check=False).stderr
    assert b"Run: `vsfieldtools stabilize`" in run(COMMAND, "inspect", folder).stdout
    assert b"Nothing was written" in run(COMMAND, "stabilize", folder).stderr
