"""`vsfieldtools ivtc --wobbly` and `--write-wobbly`."""

import pytest

from material import NTSC, all_pixels
from programs import COMMAND, opened, run, said
from projects import loaded, project_for, replayed
from recordings import MPEG2, assert_in_sync, flashing, onsets


@pytest.fixture(scope="module")
def title(tmp_path_factory):
    return flashing(tmp_path_factory.mktemp("wobbly") / "title.vob", *MPEG2, "-c:a", "ac3", seconds=4)


def test_a_project_goes_out_and_comes_back(tmp_path, title):
    path = tmp_path / "title.wob"
    first = run(COMMAND, "ivtc", title, "--write-wobbly", path, "-o", "-").stdout
    assert run(COMMAND, "ivtc", title, "--wobbly", path, "-o", "-").stdout == first
    (tmp_path / "film.y4m").write_bytes(first)
    source = opened(loaded(path)["input file"], rff=1)
    assert all_pixels(replayed(path, source)) == all_pixels(opened(tmp_path / "film.y4m"))
    assert "--force" in said(run(COMMAND, "ivtc", title, "--write-wobbly", path, check=False))[0]


def test_the_sound_follows_trims_and_a_variable_rate(tmp_path, title):
    members = {"trim": [[10, 34], [65, 114]], "matches": "ccnnc" * 15, "decimated_frames": list(range(3, 40, 5))}
    path = project_for(opened(title).std.AssumeFPS(fpsnum=30000, fpsden=1001), tmp_path / "a.wob", **members)
    summary = said(run(COMMAND, "ivtc", title, "--wobbly", path, "-o", tmp_path / "film.mkv"))
    assert summary[0].startswith("75 frames at 29.970 fps became 67 at a variable rate")
    assert_in_sync(tmp_path / "film.mkv", 3)
    assert onsets(tmp_path / "film.mkv", "audio") == pytest.approx([float(n / NTSC) for n in (5, 35, 65)], abs=0.02)
    times = (tmp_path / "film.timecodes.txt").read_text().splitlines()
    assert (times[2], times[-1]) == ("41.708", "2469.133")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--wobbly a.wob --vfr", "--vfr cannot go with --wobbly"),
        ("--write-wobbly a.wob --cycle 6", "cannot hold 24.975"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(tmp_path, title, words, message):
    result = run(COMMAND, "ivtc", title, "-o", "film.y4m", *words.split(), check=False, cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (1, [])
    assert message in said(result)[0]
