"""`tfm` beside the C++ TFM."""

import gc
import inspect
import itertools
import statistics

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, core, d2v_text, noisy, pan, props, telecined
from vsfieldtools.host.planes import view

FORMS = [vs.YUV420P8, vs.YUV422P8, vs.YUV444P8, vs.YUV420P10, vs.YUV422P12, vs.YUV444P16]


def rough(form, width=148, height=92):
    """Telecined video with patches of noise in every plane, up to the borders."""
    video = telecined(pan(4, width=width, height=height), form=form)[1]

    def roughen(n, f):
        frame, random = f.copy(), np.random.default_rng(n)
        for plane in range(3):
            pixels = view(frame, plane)
            patches = random.random((pixels.shape[0] // 6 + 1, pixels.shape[1] // 5 + 1)) < 0.15
            mask = patches.repeat(6, 0).repeat(5, 1)[: pixels.shape[0], : pixels.shape[1]]
            pixels[mask] = random.integers(0, 1 << f.format.bits_per_sample, mask.sum())
        return frame

    return video.std.ModifyFrame(video, roughen)


def test_the_parameters_have_the_same_names_in_the_same_order():
    theirs = [entry.split(":")[0] for entry in core.tivtc.TFM.signature.strip(";").split(";")]
    assert list(inspect.signature(ft.tfm).parameters)[: len(theirs) + 1] == [*theirs, "opt"]


@pytest.mark.parametrize("chroma", [False, True])
@pytest.mark.parametrize("metric", [0, 1])
@pytest.mark.parametrize("form", FORMS)
def test_mics_are_equal(form, metric, chroma):
    video = rough(form)
    blocks = [
        (4, 4),
        (16, 16),
        (8, 32),
        (64, 4),
        (128, 128),
        (2048, 64),
    ]  # The C++ reads past the frame in taller windows.
    for (blockx, blocky), cthresh in zip(blocks * 2, [9] * 6 + [0, 3, 40, 255, -1, 20], strict=True):
        options = {"metric": metric, "chroma": chroma, "blockx": blockx, "blocky": blocky, "cthresh": cthresh}
        options |= {"micout": 2, "order": 1, "field": int(blockx > 8), "PP": 1}
        assert props(ft.tfm(video, **options), "TFMMics") == props(video.tivtc.TFM(**options), "TFMMics"), options


@pytest.mark.parametrize("heading", ["", "field = top\n", "field = bottom\n"])
@pytest.mark.parametrize(("order", "field"), [(1, -1), (1, 0), (0, -1), (0, 1)])
def test_forced_matches_are_equal(written, heading, order, field):
    video = telecined(noisy(pan(24), 3), form=vs.YUV420P8)[1]
    path = written(f"{heading}0,19 pbcnuup\n3,9 f 0\n12,16 f 1\n20 l\n21 h\n22,0 un\n")
    ours, theirs = (tfm(video, order, field, PP=1, ovr=str(path)) for tfm in (ft.tfm, core.tivtc.TFM))
    assert all_pixels(ours) == all_pixels(theirs)
    for key in ("TFMMatch", "TFMField", "_Combed", "TFMPP", "TFMD2VFilm"):
        assert props(ours, key) == props(theirs, key), key


@pytest.mark.parametrize("form", [vs.YUV420P8, vs.YUV422P10])
@pytest.mark.parametrize("field", [0, 1])
def test_match_files_go_both_ways(tmp_path, form, field):
    video = telecined(pan(50, speed=(1, 6)), [2, 3] * 8 + [1] * 10 + [3, 2] * 12, form)[1]
    ours, theirs = str(tmp_path / "ours.txt"), str(tmp_path / "theirs.txt")
    wanted = all_pixels(ft.tfm(video, 1, field, PP=1, output=ours, micout=2))
    assert all_pixels(video.tivtc.TFM(1, PP=1, input=ours)) == wanted
    peer = video.tivtc.TFM(1, field, PP=1, output=theirs, micout=1)
    wanted, combed = all_pixels(peer), props(peer, "_Combed")
    del peer
    gc.collect()
    for order in (1, -1):
        ours = ft.tfm(video, order, PP=1, input=theirs)
        assert (all_pixels(ours), props(ours, "_Combed")) == (wanted, combed)


@pytest.mark.parametrize("tff", [True, False])
def test_matchers_and_decimators_mix(tff):
    film, video = telecined(pan(80), form=vs.YUV420P8, tff=tff)
    for restored in (
        ft.tfm(video).tivtc.TDecimate(),
        ft.tfm(video).vivtc.VDecimate(),
        ft.decimate(video.tivtc.TFM()),
        ft.decimate(video.vivtc.VFM(int(tff))),
        ft.decimate(ft.tfm(video, field=int(not tff))),
    ):
        assert all_pixels(restored) == all_pixels(film)


@pytest.mark.parametrize("start", [0, 2])
def test_d2v_matches_and_duplicates_are_equal(written, start):
    flags = [(start + k) % 4 for k in range(24)]
    video = core.std.BlankClip(format=vs.YUV420P8, length=30)
    path = str(written(d2v_text(flags), "title.d2v"))

    def decisions(tfm, use, field):
        clip = tfm(video, d2v=path, flags=use, field=field)
        # The C++ marks duplicates only when it is asked in order, one frame at a time.
        return tuple((f.props["TFMMatch"], f.props["TFMD2VFilm"]) for f in map(clip.get_frame, range(30)))

    for case in itertools.product(range(6), range(2)):
        # Even so it leaves out its first mark once in a few hundred runs, so its usual answer counts.
        assert decisions(ft.tfm, *case) == statistics.mode(decisions(core.tivtc.TFM, *case) for _ in range(3))
