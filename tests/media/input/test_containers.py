"""What a container says about its streams: programmes, aspect ratio and crop."""

import av
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, pan, props, telecined
from programs import COMMAND, FFMPEG, opened, run, save


def test_a_programme_is_chosen_by_its_number_and_brings_only_its_own_sound(tmp_path):
    inputs = ["testsrc2=s=64x48:d=1", "sine=d=1:r=48000", "testsrc2=s=96x64:d=1", "sine=d=1:r=32000"]
    words = [word for each in inputs for word in ("-f", "lavfi", "-i", each)] + [f for k in "0123" for f in ("-map", k)]
    words += ["-program", "title=One:program_num=7:st=0:st=1", "-program", "title=Two:program_num=9:st=2:st=3"]
    run(FFMPEG, *words, path := tmp_path / "a.ts")
    with pytest.warns(UserWarning, match=r"7 \(One\), 9 \(Two\)"):
        assert ft.source(path).width == 64
    assert ft.source(path, program=9).width == 96
    with pytest.raises(ValueError, match=r"no programme 8 with a picture; it has 7, 9"):
        ft.source(path, program=8)
    run(COMMAND, "ivtc", path, "--program", 9, "-o", tmp_path / "out.mkv")
    with av.open(str(tmp_path / "out.mkv")) as out:
        assert [each.codec_context.sample_rate for each in out.streams.audio] == [32000]


@pytest.mark.parametrize("name", ["b.mkv", "b.mp4"])
def test_the_containers_aspect_wins(tmp_path, name):
    narrow = save(telecined(pan(8), form=vs.YUV420P8)[1], tmp_path / "a.mkv", "-c:v", "libx264", "-aspect", "4:3")
    run(FFMPEG, "-i", narrow, "-c", "copy", "-aspect", "16:9", tmp_path / name)
    clip = ft.source(tmp_path / name)
    assert clip.width * props(clip, "_SARNum")[0] / props(clip, "_SARDen")[0] / clip.height == pytest.approx(
        16 / 9, 0.01
    )


def test_the_containers_crop_is_applied_to_the_output(tmp_path):
    film, video = telecined(pan(8), form=vs.YUV420P8)
    colours = ["-vf", "setparams=tff:tv:bt709:bt709:bt709", "-write_crc32", "0"]
    data = (path := save(video, tmp_path / "a.mkv", "-c:v", "ffv1", *colours)).read_bytes()
    start = data.index(b"\x55\xb0")  # The colour tags make room for the crop at the left and the top.
    size = 3 + data[start + 2] - 0x80
    crop = b"\x54\xcc\x81\x08\x54\xbb\x81\x0a" + bytes([0xEC, 0x80 + size - 10]) + bytes(size - 10)
    path.write_bytes(data[:start] + crop + data[start + size :])
    with pytest.warns(UserWarning, match=r"std.Crop\(8, 0, 10, 0\)"):
        assert all_pixels(ft.source(path)) == all_pixels(video)
    run(COMMAND, "ivtc", path, "-o", tmp_path / "out.mkv")
    assert all_pixels(opened(tmp_path / "out.mkv")) == all_pixels(film.std.Crop(8, 0, 10, 0))
