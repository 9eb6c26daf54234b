"""`ivtc` as a VapourSynth filter: formats, properties, seeking and errors."""

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

import vsfieldtools as ft
from material import all_pixels, clip_of, core, in_any_order, noisy, pan, props, telecined, video_of
from vsfieldtools.telecine.pulldown import spread

LAYOUTS = [(vs.GRAY, 0, 0), (vs.YUV, 1, 1), (vs.YUV, 1, 0), (vs.YUV, 0, 0), (vs.YUV, 2, 0)]


def mixed(form=vs.GRAY8):
    pictures = pan(260, width=64, height=48)
    fields = spread(260, [2, 3] * 30 + [2, 1, 1] + [3, 2] * 19 + [1] * 40 + [2] * 9)
    return video_of(noisy([pictures[k] for k in fields], 2), form)


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_format(layout, bits):
    form = core.query_video_format(layout[0], vs.INTEGER, bits, *layout[1:])
    film, video = telecined(pan(24), form=form)
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


@pytest.mark.parametrize(("width", "height"), [(718, 480), (720, 486), (704, 482), (1920, 1080)])
def test_broadcast_sizes(width, height):
    film, video = telecined(pan(8, width=width, height=height), form=vs.YUV420P8)
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


def test_depth_does_not_change_decisions():
    forms = (vs.YUV420P8, vs.YUV420P10, vs.YUV420P16)
    eight, ten, sixteen = ([dict(frame.props) for frame in ft.ivtc(mixed(form)).frames()] for form in forms)
    assert eight == ten == sixteen


@given(
    st.sampled_from(LAYOUTS), st.integers(8, 16), st.integers(1, 9), st.integers(2, 13), st.integers(1, 12), st.data()
)
def test_any_tiny_clip_keeps_the_field_it_names(layout, bits, width, height, frames, data):
    form = core.query_video_format(layout[0], vs.INTEGER, bits, *layout[1:])
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    shape = (height << layout[2], width << layout[1])
    video = video_of([np.full(shape, random.integers(256)) for _ in range(2 * frames)], form)
    restored = ft.ivtc(video)
    assert restored.num_frames == max(1, round(frames * 0.8))
    for frame in restored.frames():
        if frame.props["IVTCReason"] == "partly combed":  # Either field may have been mended.
            continue
        field = frame.props["IVTCFields"][1]
        rows = slice(field % 2, None, 2)
        assert (np.asarray(frame[0])[rows] == np.asarray(video.get_frame(field // 2)[0])[rows]).all()


@pytest.mark.parametrize(("frames", "expected"), [(1, [0]), (2, [0, 1]), (3, [0, 1])])
def test_the_shortest_clips(frames, expected):
    film, video = telecined(pan(8))
    assert all_pixels(ft.ivtc(video[:frames])) == [all_pixels(film)[k] for k in expected]


def test_properties():
    video = telecined(pan(8))[1].std.SetFrameProps(_SARNum=32, _SARDen=27, Mine="kept")
    restored = ft.ivtc(video)
    assert props(restored, "IVTCFields")[:4] == [[0, 1], [2, 3], [5, 6], [8, 9]]
    assert props(restored, "TFMMatch")[:4] == [1, 1, 0, 1]
    wanted = {"_SARNum": 32, "Mine": "kept", "_FieldBased": 0, "_DurationNum": 1001, "_DurationDen": 24000}
    wanted |= {"IVTCKind": "film", "IVTCPattern": "3:2", "IVTCReason": "matched", "_Combed": 0, "TFMField": 1}
    for frame in restored.frames():
        assert {key: frame.props[key] for key in wanted} == wanted
        assert 0.5 < frame.props["IVTCConfidence"] <= 1


def test_request_order_and_threads_change_nothing(threads):
    first, *others = in_any_order(lambda: ft.ivtc(mixed(vs.YUV420P8).std.SetFieldBased(0)), threads)
    assert all(other == first for other in others)


@pytest.mark.parametrize(
    ("clip", "message"),
    [
        (lambda: core.std.BlankClip(format=vs.RGB24), "clip is RGB.*resize"),
        (lambda: core.std.BlankClip(format=vs.YUV444PS), "float.*resize.Point.format=vs.YUV444P16"),
        (lambda: core.std.BlankClip(format=vs.GRAY8, varsize=True), "variable.*resize"),
        (lambda: core.std.BlankClip(format=vs.GRAY8, varformat=True), "variable.*resize"),
        (lambda: core.std.BlankClip(format=vs.GRAY8, fpsnum=0), "no frame rate"),
        (lambda: "film.mkv", "clip must be a video clip"),
    ],
)
def test_unusable_clips_are_refused(clip, message):
    with pytest.raises(vs.Error, match=f"ivtc: .*{message}"):
        ft.ivtc(clip())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda v: {"order": 2}, "order must be a whole number from -1 to 1"),
        (lambda v: {"cycle": 2.5}, "cycle must"),
        (lambda v: {"cycle": 5, "cycleR": 5}, "cycleR must be a whole number from 0 to 4"),
        (lambda v: {"cycleR": 2}, "cycleR needs cycle"),
        (lambda v: {"exclude": (90, 96)}, "exclude region .* outside"),
        (lambda v: {"exclude": [(1, 2, 3)]}, "exclude takes"),
        (lambda v: {"exclude": (0, 95)}, "exclude covers the whole frame"),
        (lambda v: {"guide": v[1:]}, "guide must have the length"),
        (lambda v: {"guide": v.std.Crop(2)}, "guide must have the size"),
        (lambda v: {"deinterlacer": v[1:]}, "deinterlacer must have one frame for each"),
        (lambda v: {"deinterlacer": lambda clip: None}, "deinterlacer must be a video clip"),
        (lambda v: {"deinterlacer": clip_of(pan(10), vs.GRAY16)}, "deinterlacer must have the format"),
        (lambda v: {"show": "yes"}, "show must be True or False"),
    ],
)
def test_bad_arguments_name_themselves(options, message):
    video = telecined(pan(8))[1]
    with pytest.raises(ValueError, match=f"ivtc: {message}"):
        ft.ivtc(video, **options(video))
