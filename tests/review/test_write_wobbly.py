"""Writing a Wobbly project, replaying it as Wobbly would, and reading it back."""

import json
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import FILM, NTSC, PAL, all_pixels, core, lumas, noisy, pan, props, telecined, video_of
from programs import opened
from projects import loaded, replayed
from recordings import soft_telecined
from vsfieldtools.telecine.pulldown import spread

pytestmark = pytest.mark.filterwarnings("ignore:.*Wobbly can only weave")


def shot(count, seed, runs=(2, 3), skip=0):
    pictures = pan(count, seed, (0.4, 1.5))
    return [pictures[k] for k in spread(count, runs)][skip:]


def eventful(tff=True):
    """Edits that break the cadence, an orphan, a fade, true video and 30p, over two blocks."""
    fade = shot(16, 4)
    fields = [
        *shot(22, 0),
        *shot(24, 1, [2, 3] * 4 + [1, 4] + [2, 3] * 7, 3),
        *shot(19, 2, skip=2),
        *shot(40, 3, [1]),
        *(picture * (1 - k / 60) for k, picture in enumerate(fade)),
        *shot(20, 5, [2]),
        *shot(21, 6, skip=1),
    ]
    return video_of(noisy(fields, 1), vs.YUV420P8, tff)


def round_trip(film, video, path):
    """Check that Wobbly would show all but the frames that are named, and that we show them all."""
    different = ft.write_wobbly(film, video, path, input_file="title.vob")
    ours, theirs = all_pixels(film), all_pixels(replayed(path, video))
    assert len(ours) == len(theirs)
    assert {n for n in range(len(ours)) if ours[n] != theirs[n]} <= set(different)
    back = ft.ivtc(video, wobbly=path)
    assert (all_pixels(back), back.fps) == (ours, film.fps)
    return different


@pytest.mark.parametrize("phase", range(5))
def test_plain_film_in_every_phase_is_a_plain_project(tmp_path, phase):
    video = telecined(pan(32), tff=bool(phase & 1))[1][phase:][:35]
    different = round_trip(ft.ivtc(video), video, path := tmp_path / "a.wob")
    project = loaded(path)
    assert set(different) <= {0, 27}  # A picture may be cut in two at either end.
    assert (project["vfm parameters"]["order"], project["frozen frames"]) == (phase & 1, [])
    assert [frame // 5 for frame in project["decimated frames"]] == list(range(7))
    assert "".join(project["matches"][5:30]).replace("b", "n") in "ccnnc" * 6


@pytest.mark.parametrize(("tff", "vfr"), [(True, False), (False, False), (True, True)])
def test_an_eventful_title_comes_back_the_same(tmp_path, tff, vfr):
    video = eventful(tff)
    film = ft.ivtc(video, vfr=vfr)
    with pytest.warns(UserWarning, match="rebuilt or mended .*orphan.* are marked as combed or as fades"):
        different = round_trip(film, video, tmp_path / "a.wob")
    reasons = props(film, "IVTCReason")
    assert {"orphan", "video", "fade"} <= {reasons[n] for n in different}
    assert different == [n for n, woven in enumerate(props(film, "IVTCWoven")) if not woven]


def test_what_guides_the_editor(tmp_path):
    video = eventful()
    film = ft.ivtc(video)
    ft.write_wobbly(film, video, path := tmp_path / "a.wob", input_file=tmp_path / "é.d2v", source_filter="d2v.Source")
    project = loaded(path)
    assert (project["input file"], project["source filter"]) == (str(tmp_path / "é.d2v"), "d2v.Source")
    starts = [section["start"] for section in project["sections"]]
    assert len(starts) == 7
    assert abs(np.array(starts) - np.array([0, 55, 112, 157, 197, 237, 277]) / 2).max() <= 1
    assert project["mics"][1:-1] == props(ft.tfm(video, order=1, field=0, micout=2), "TFMMics")[1:-1]

    matched = lumas(video.fh.FieldHint(tff=1, matches="".join(project["matches"])))
    assert len(project["interlaced fades"]) == props(film, "IVTCReason").count("fade")
    for fade in project["interlaced fades"]:
        luma = matched[fade["frame"]]
        assert fade["field difference"] == pytest.approx(abs(luma[::2].mean() - luma[1::2].mean()) / 255)

    kept = [frame for frame in range(video.num_frames) if frame not in project["decimated frames"]]
    bookmarks = {kept.index(each["frame"]): each["description"] for each in project["user interface"]["bookmarks"]}
    assert sorted(bookmarks) == sorted(ft.report(film, video))
    assert bookmarks[props(film, "IVTCReason").index("orphan")].startswith("orphan, confidence 0.")


def test_a_field_order_that_changes_needs_no_mending(tmp_path):
    video = video_of(shot(40, 0)) + video_of(shot(24, 1), tff=False)
    assert round_trip(ft.ivtc(video), video, tmp_path / "a.wob") == []
    assert {"n", "u"} <= set(loaded(tmp_path / "a.wob")["matches"])


def test_captions_and_overrides_come_back(tmp_path, written):
    fields = [picture.copy() for picture in shot(32, 0)]
    for picture in fields[21:56]:
        picture[60:72, 40:120:4] = 255
    video = video_of(fields)
    film = ft.ivtc(video, ovr=written("34 l\n36 h"))
    different = round_trip(film, video, tmp_path / "a.wob")
    reasons = props(film, "IVTCReason")
    assert "override" in {reasons[n] for n in different}
    assert {"caption", "partly combed"} & {reasons[n] for n in different}


@pytest.mark.parametrize(
    ("runs", "rate", "options"), [((2,), PAL, {}), ((6, 4), 2 * NTSC, {}), ((4, 3, 3), NTSC, {"rate": 18})]
)
def test_other_rates_in_cycles_of_five(tmp_path, runs, rate, options):
    video = video_of(shot(24, 0, runs), rate=rate)
    assert round_trip(ft.ivtc(video, **options), video, tmp_path / "a.wob") == []


def test_frame_numbers_are_those_of_the_filter_that_is_named(tmp_path):
    video = ft.source(file := soft_telecined(telecined(pan(24), form=vs.YUV420P8)[0], tmp_path / "é.m2v"))
    ft.write_wobbly(film := ft.ivtc(video), video, path := tmp_path / "a.wob")
    project = loaded(path)
    assert (project["input file"], project["source filter"]) == (str(file), "bs.VideoSource")
    assert film.fps == FILM
    assert all_pixels(replayed(path, opened(file, rff=1))) == all_pixels(film)
    with pytest.raises(ValueError, match="has 25 frames, but Wobbly would get 30"):
        ft.write_wobbly(ft.ivtc(video[5:]), video[5:], path)
    with pytest.warns(UserWarning, match="the clip has 31 frames and its file 30"):
        ft.ivtc(video[0] + video, wobbly=path)


def test_what_wobbly_cannot_hold_is_refused(tmp_path):
    video, path = telecined(pan(24))[1], tmp_path / "a.wob"
    film, fields = ft.ivtc(video), video_of(pan(60))
    for result, source, message in (
        (ft.ivtc(video, cycle=6), video, "cannot hold 24.975 fps, but only 29.970, 23.976, 17.982"),
        (ft.ivtc(fields, vfr=True, video_rate="field"), fields, "cannot hold 59.940 fps"),
        (film[:12], video, "must be all that ivtc made"),
        (video, video, "must come from ivtc"),
        (film, core.std.BlankClip(video, width=64), "source must have the size"),
    ):
        with pytest.raises(ValueError, match=f"write_wobbly: .*{message}"):
            ft.write_wobbly(result, source, path)
    assert not path.exists()


def test_a_project_that_wobbly_saved_is_never_replaced(tmp_path):
    video, path = telecined(pan(8))[1], tmp_path / "a.wob"
    for _ in range(2):
        with pytest.warns(UserWarning, match="pass input_file"):
            ft.write_wobbly(ft.ivtc(video), video, path)
    assert Fraction(*loaded(path)["input frame rate"]) == NTSC
    path.write_text(saved := json.dumps({key: value for key, value in loaded(path).items() if key != "written by"}))
    with pytest.raises(ValueError, match="was saved by Wobbly"):
        ft.write_wobbly(ft.ivtc(video), video, path)
    assert path.read_text() == saved
