"""The manual's recipes for splitting work, as they are printed."""

import os
import re
import shutil
from pathlib import Path

import pytest
import vapoursynth as vs

from material import all_pixels, noisy, pan, telecined, video_of
from programs import FFMPEG, ROOT, VSPIPE, opened, run, save

TITLE, SHELF = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "splitting.md").read_text("utf-8"), re.DOTALL)


@pytest.fixture
def shell(tmp_path):
    if not shutil.which("parallel"):
        pytest.skip("needs GNU parallel")
    (tmp_path / "ffmpeg").symlink_to(FFMPEG)
    shutil.copy(ROOT / "scripts" / "ivtc.vpy", tmp_path)
    path = os.pathsep.join([str(tmp_path), str(Path(VSPIPE).parent), os.environ["PATH"]])
    return lambda recipe, check=True, **names: run(
        "bash", "-c", recipe, check=check, cwd=tmp_path, env=os.environ | names | {"PATH": path}
    )


def test_one_title(shell, tmp_path):
    film, video = telecined(pan(200, width=64, height=48), form=vs.YUV420P8)
    shell(TITLE, title=save(video, tmp_path / "my title.y4m").name, piece="70")
    assert len(list(tmp_path.glob("part*.mkv"))) == 3
    assert all_pixels(opened(tmp_path / "film.mkv")) == all_pixels(film)


def test_a_title_with_a_bad_piece_is_not_joined(shell, tmp_path):
    (tmp_path / "ivtc.vpy").write_text(
        "import vapoursynth as vs\nclip = vs.core.std.BlankClip(None, 64, 48, vs.YUV420P8, 50)\n"
        "clip.std.FrameEval(lambda n: clip if n != 45 else 1 / 0).set_output()"
    )
    assert shell(TITLE, check=False, piece="40").returncode
    assert not (tmp_path / "film.mkv").exists()


def test_a_shelf_of_tapes(shell, tmp_path):
    for name, field in (("tape 1", 6), ("tape 2", 10)):
        fields = noisy(pan(16, width=320), 2)
        fields[field][40, 100:200] = 250
        save(video_of(fields), tmp_path / f"{name}.avi", "-c:v", "ffv1")
    shell(SHELF)
    assert [(tmp_path / f"tape {k}.csv").read_text().splitlines()[1][:2] for k in (1, 2)] == ["3,", "5,"]
    assert opened(tmp_path / "tape 2.mkv").num_frames == 8
