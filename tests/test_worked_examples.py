"""The manual's worked examples, run as they are printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from material import lumas, psnr
from programs import COMMAND, ROOT, opened, run
from vsfieldtools.cli.samples import dvd, scans, tape
from vsfieldtools.cli.samples.scene import numbered_film

PAGE = (ROOT / "docs" / "examples.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
NUMBERS = re.compile(r"-?\d+(?:(?:[.:-]|, )\d+)*")  # One number, or a list of frames.


@pytest.fixture
def follow(tmp_path, tmp_path_factory):
    """Runs a section's commands. Each must print the page's lines in order, though with any numbers in them."""
    bash = shutil.which("bash") or pytest.skip("needs bash")
    names = os.environ | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    if sys.dont_write_bytecode:  # Each command would spend half its time compiling numba's source.
        names |= {
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(tmp_path_factory.getbasetemp() / "bytecode"),
        }

    def commands(heading):
        session = "".join(re.findall(r"```console\n(.*?)```", SECTIONS[heading], re.DOTALL))
        for command, *shown in (step.splitlines() for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]):
            printed = run(bash, "-c", f"{command} 2>&1", check=False, cwd=tmp_path, env=names, stdin=subprocess.DEVNULL)
            lines = printed.stdout.decode().splitlines()
            assert printed.returncode == 0, (command, lines)
            remaining = (NUMBERS.sub("N", line) for line in lines)
            assert all(NUMBERS.sub("N", line) in remaining for line in shown), (command, lines)
            assert not [line for line in lines if line.startswith(("warning", "perf_pan"))], command

    return commands


def test_a_dvd(follow, tmp_path):
    follow("A DVD")
    film, truth = opened(tmp_path / "film.mkv"), numbered_film(dvd.WIDTH, len(dvd.FIELDS))
    assert film.num_frames == truth.num_frames
    assert min(psnr(*pair) for pair in zip(lumas(film[::3]), lumas(truth[::3]), strict=True)) > 35


def test_a_tape(follow, tmp_path):
    follow("A tape")
    mended = lumas(opened(tmp_path / "mended.mkv"))
    for streak in tape.STREAKS:
        for n in streak.frames:
            assert np.median(np.abs(mended[n][streak.rows, streak.columns] - streak.level)) > 50


def test_a_reel_of_scans(follow, tmp_path):
    follow("A reel of scans")
    steady = np.array(lumas(opened(tmp_path / "steady.mkv")))
    assert len(steady) == scans.FRAMES and (tmp_path / "check.png").exists()
    fence = steady[:, 240:300, 10:50]  # The ball never comes here.
    assert fence[0].std() > 20 and min(psnr(each, fence[0]) for each in fence) > 32


def test_every_section_is_followed():
    assert [name for name in SECTIONS if f"test_{name.lower().replace(' ', '_')}" not in globals()] == []


def test_a_sample_is_overwritten_only_with_force(tmp_path):
    (tmp_path / "scans").mkdir()
    (scan := tmp_path / "scans" / "scan001.jpg").write_bytes(b"mine")
    assert b"--force" in run(COMMAND, "demo", "scans", "-o", tmp_path, check=False).stderr
    assert scan.read_bytes() == b"mine"
    run(COMMAND, "demo", "scans", "-o", tmp_path, "--force")
    assert scan.read_bytes().startswith(b"\xff\xd8")
