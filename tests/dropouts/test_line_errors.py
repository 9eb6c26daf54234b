"""The rule of top_line_errors, its lists, and both commands."""

from csv import reader

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

import vsfieldtools as ft
from material import all_pixels, clip_of, lumas, noisy, pan, props, video_of
from programs import COMMAND, FFMPEG, opened, run, said, save, short_of_room
from vsfieldtools.formats import frame_lists
from vsfieldtools.formats.text import FormatError, Text


def differences():
    """Frame 1 has a line, 2 a speck, 3 a flash and 4 two lines."""
    frames = np.full((6, 48, 100), 128.0)
    frames[1, 9, :50] = frames[2, 9, 20:25] = frames[3, :30] = frames[4, [9, 20]] = 235
    return clip_of(list(frames)).resize.Point(format=vs.YUV444P8)


def test_both_error_functions_and_each_setting():
    def errors(*arguments, **options):
        return props(ft.line_errors(differences(), *arguments, **options), "DropoutError")

    assert errors() == [0, 192.5, 0, 0, 255, 0]
    assert errors("mean")[:2] == pytest.approx([130, 130 + 62.5 / 48])
    assert errors(top_n=2)[1::3] == [96.25, 255]
    assert errors(filter_kernel_size=3)[2] == 136.25 and errors(min_dropout_intensity=256)[4] == 0
    assert errors(max_changed_rows=30)[3] == errors(min_change_intensity=256)[3] == 255
    assert props(ft.line_errors(differences(), frame_threshold=200), "DropoutListed") == [0, 0, 0, 0, 1, 0]
    with pytest.raises(ValueError, match="line_errors: filter_kernel_size must be odd"):
        errors(filter_kernel_size=4)


@pytest.mark.parametrize("form", [vs.YUV420P8, vs.YUV422P8, vs.YUV422P10, vs.GRAY8])
def test_yuv_reads_as_ffmpegs_rgb24(tmp_path, form):
    path = save(clip_of(pan(3), form), tmp_path / "diff.mkv", "-c:v", "ffv1")
    rgb = np.frombuffer(run(FFMPEG, "-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-").stdout, np.uint8)
    found = props(ft.line_errors(opened(path), "mean"), "DropoutError")
    assert found == pytest.approx(rgb.reshape(3, -1).mean(axis=1), abs=0.05)


def test_a_threshold_of_0_lists_only_frames_with_a_dropout():
    assert props(ft.line_errors(differences(), frame_threshold=0), "DropoutListed") == [0, 1, 0, 0, 1, 0]


@given(st.dictionaries(st.integers(0, 99), st.floats(0, 255)), st.sampled_from(frame_lists.FORMS), st.booleans())
def test_every_list_reads_back(errors, form, with_kinds):
    kinds = dict.fromkeys(errors, "band, speck") if with_kinds else None
    assert frame_lists.parse(Text("", frame_lists.compose(form, errors, kinds)), 100) == set(errors)


def test_lists_as_people_edit_them():
    for text in ('"frame_number";"error"\n"2";"1,5"\n3;9\n4', "2,4", "2,19.5\n3\n4 # sure", "default true\nR 0 1 no"):
        assert frame_lists.parse(Text("", text), 5) == {2, 3, 4}
    for text in ("1\nsoon", "1\n7", "type bool\n1 maybe"):
        with pytest.raises(FormatError, match="a, line 2"):
            frame_lists.parse(Text("a", text), 5)


def test_replacing_frames_or_fields(written):
    clip, path = clip_of(pan(4), vs.YUV420P8), written("TYPE bool\nDEFAULT false\n2 true")
    other = clip.std.BlankClip(color=[1, 2, 3])
    assert all_pixels(ft.replace_listed(clip, other, path)) == all_pixels(clip[:2] + other[2] + clip[3])
    luma = lumas(ft.replace_listed(clip, other, path, field="bottom"))[2]
    assert (luma[1::2] == 1).all() and (luma[::2] == lumas(clip)[2][::2]).all()
    with pytest.raises(ValueError, match="replace_listed: field"):
        ft.replace_listed(clip, other, path, field="odd")


def test_an_old_command_line(tmp_path):
    diff = save(differences(), tmp_path / "diff.mkv", "-c:v", "ffv1")
    csv = tmp_path / "a.csv"
    reader = tmp_path / "a.txt"
    words = [COMMAND, "top-line-errors", "--frame-error-function", "find-dropouts", "--output-csv", csv]
    printed = run(*words, diff, "--output-avisynth", reader, "--debug-frame", 1).stdout
    assert csv.read_text() == "frame_number,error\n4,255.0\n1,192.5\n"
    assert "\n# frame 4 error: 255.0\n4 true\n" in reader.read_text() and b"9 192.500 255.000" in printed
    run(*words, "--num-frames", 5, "--exclude-frames", 0, "2,5", diff)
    assert csv.read_text().splitlines()[1:] == ["1,192.5"] and "255.0" in (tmp_path / "a.csv.bak").read_text()


def test_a_list_stays_whole_if_there_is_no_room_for_its_copy(tmp_path):
    diff, csv, backup = save(differences(), tmp_path / "diff.y4m"), tmp_path / "a.csv", tmp_path / "a.csv.bak"
    csv.write_text("1,2.0\n" * 9000)
    backup.write_text("older")
    words = [COMMAND, "top-line-errors", "--frame-error-function", "find-dropouts", "--output-csv", csv]
    result = run(*words, diff, check=False, **short_of_room(50_000))
    assert result.returncode == 1 and "a.csv.bak" in said(result)[-1]
    assert (csv.read_text(), backup.read_text(), len(list(tmp_path.iterdir()))) == ("1,2.0\n" * 9000, "older", 3)


def test_the_dropouts_command_lists_and_mends_with_sound(tmp_path):
    fields = noisy(pan(20, width=320), 2)
    fields[6][40, 100:160] = fields[13][21, 30:300] = 250
    capture = save(
        video_of(fields, vs.YUV422P8),
        tmp_path / "tape.mkv",
        "-f",
        "lavfi",
        "-i",
        "sine=d=0.3",
        "-vf",
        "setfield=tff",
        "-c:v",
        "ffv1",
    )
    header, *listed = reader(run(COMMAND, "dropouts", capture).stdout.decode().splitlines())
    assert header == ["frame_number", "error", "kind"]
    assert [(frame, kinds.split(",")[0]) for frame, _, kinds in listed] == [("6", "streak"), ("3", "streak")]
    run(COMMAND, "dropouts", capture, "-o", tmp_path / "out.mkv", "--output-framesel", tmp_path / "list.txt")
    mended = opened(tmp_path / "out.mkv")
    assert all_pixels(mended) == all_pixels(ft.repair_dropouts(opened(capture))) != all_pixels(opened(capture))
    assert (
        set(props(mended, "_FieldBased")) == {2}
        and b"Audio:" in run(FFMPEG, "-i", tmp_path / "out.mkv", check=False).stderr
    )
    assert b"--force" in run(COMMAND, "dropouts", capture, "--output-csv", tmp_path / "list.txt", check=False).stderr
