"""Each of `tfm`'s parameters has its effect."""

import gc
import itertools
import zlib

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import (
    all_pixels,
    clip_of,
    core,
    d2v_text,
    in_any_order,
    lumas,
    matches,
    noisy,
    pan,
    props,
    psnr,
    scenery,
    shown,
    telecined,
    video_of,
)
from programs import VSPIPE, run
from vsfieldtools.telecine.pulldown import spread

FAST = (2, 9)


def only_match(code):
    """Video in which one match alone is clean at frame 2, when matching from the top field."""
    pictures = pan(12, speed=FAST)
    fields = list(range(12))
    first, second = {"p": (3, 4), "c": (4, 5), "n": (4, 7), "b": (2, 5), "u": (5, 6)}[code]
    fields[second] = first
    return video_of([pictures[k] for k in fields])


def match_at(video, frame=2, **options):
    return matches(ft.tfm(video, **options)[frame])


@pytest.mark.parametrize("form", [vs.GRAY8, vs.GRAY16, vs.YUV411P8])
@pytest.mark.parametrize("cadence", [True, False])
def test_order_and_field(form, cadence):
    film, video = telecined(pan(8), form=form, tff=False)
    for field, codes, pictures in ((-1, "ccppc", [0, 1, 1, 2, 3]), (1, "ccnnc", [0, 1, 2, 3, 3])):
        matched = ft.tfm(video.std.SetFieldBased(2), 0, field, cadence=cadence)
        assert (matches(matched)[:5], shown(matched, film)[:5]) == (codes, pictures)
        assert set(props(matched, "TFMField")) == {max(field, 0)}
        assert set(props(matched, "_FieldBased")) == {0}


@pytest.mark.parametrize("cadence", [True, False])
@pytest.mark.parametrize(
    ("mode", "allowed"), list(enumerate(["pc", "pcn", "pcu", "pcnbu", "pcn", "pcnbu", "pcnbu", "pc"]))
)
def test_mode_sets_the_matches_allowed(mode, allowed, cadence):
    options = {"mode": mode, "ubsco": False, "micmatching": 0, "cadence": cadence, "MI": 40}
    assert "".join(code for code in "pcnbu" if match_at(only_match(code), **options) == code) == allowed


def test_three_way_modes_do_not_wait_for_combing():
    assert [match_at(only_match("n"), mode=mode, MI=256, micmatching=0) == "n" for mode in (1, 4)] == [False, True]


def test_mode_7_keeps_the_field_that_the_last_clean_match_implies(threads):
    video = telecined(pan(200, speed=FAST), [2] * 4 + [1] * 8 + [2, 3, 2, 2] + [1] * 7, vs.GRAY8)[1]
    matched = ft.tfm(video, mode=7, MI=40)
    assert props(matched, "_Combed")[4:8] + props(matched, "_Combed")[13:16] == [1] * 7
    assert (props(matched, "TFMField")[4:8], props(matched, "TFMField")[13:16]) == ([0] * 4, [1] * 3)
    first, *others = in_any_order(lambda: ft.tfm(video, mode=7, MI=40, micout=1), threads)
    assert all(other == first for other in others)


def test_ubsco_mmsco_and_scthresh():
    video = only_match("u")
    options = {"MI": 40, "mode": 2, "micmatching": 0}
    assert [match_at(video, scthresh=t, **options) == "u" for t in (1, 90)] == [True, False]
    assert match_at(video, scthresh=90, ubsco=False, **options) == "u"
    assert [match_at(video, mode=0, MI=40, scthresh=90, mmsco=m) == "u" for m in (True, False)] == [False, True]


def test_micmatching():
    def outcomes(video, code, **options):
        return [match_at(video, micmatching=m, mmsco=False, cadence=False, **options) == code for m in range(5)]

    assert outcomes(only_match("b"), "b", mode=0, MI=40) == [False, True, False, True, False]
    # The metric prefers c, which is combed in one small place, to p, which is faintly uneven all over.
    still = np.full((96, 160), 100)
    patched = still.copy()
    patched[32:48, 32:48] = 112
    fields = [still + 9 * (-1) ** (k // 2) * (k % 2) * np.sign(np.sin(np.arange(160) / 9)) for k in range(12)]
    fields[5] = patched
    assert outcomes(video_of(fields), "c", mode=0) == [True, False, False, False, False]
    # With less between their counts, only the settings that work within the mode tell them apart.
    fields = [np.where(np.arange(160) < 5, 112, field) if k % 2 else field for k, field in enumerate(fields)]
    assert outcomes(video_of(fields), "c", mode=0) == [True, True, False, False, True]


def test_slow_favours_small_combed_patches():
    fields = [np.full((96, 160), 100.0) for _ in range(12)]
    fields[3] += 3 * np.sign(np.sin(np.arange(160) / 9))
    for level, wanted in ((15, "cpp"), (6.5, "ccp")):
        fields[5][32:48, 32:48] = 100 + level
        options = {"mode": 0, "micmatching": 0, "cadence": False}
        assert "".join(match_at(video_of(fields), slow=slow, **options) for slow in range(3)) == wanted


def test_cadence_settles_what_noise_hides():
    pictures, fields = pan(80, speed=(0, 0.08)), spread(80)
    video = video_of(noisy([pictures[k] for k in fields], 5))
    errors = [
        sum(fields[2 * n] != fields[2 * n + 1 - 2 * (code == "p")] for n, code in enumerate(matches(matched)))
        for matched in (ft.tfm(video, mode=0), ft.tfm(video, mode=0, cadence=False))
    ]
    assert errors[0] < errors[1]


def test_mchroma_and_chroma():
    colour = telecined(pan(8, speed=FAST))[1]
    video = core.std.ShufflePlanes([colour.std.BlankClip(color=120), colour, colour], [0, 0, 0], vs.YUV)
    assert matches(ft.tfm(video, 1))[:5] == "ccppc"
    blind = [ft.tfm(video, 1, mChroma=False, chroma=chroma, micmatching=0, mode=0) for chroma in (False, True)]
    assert matches(blind[0])[:5] == "ccccc"
    assert [props(clip, "_Combed")[:5] for clip in blind] == [[0] * 5, [0, 0, 1, 1, 0]]


def test_the_band_is_ignored_by_matching_and_exclude_by_the_count_too():
    main, other = pan(8, speed=(0, 0.5)), pan(10, seed=1, speed=FAST)
    video = video_of([np.vstack([main[k][:60], other[n // 2][60:]]) for n, k in enumerate(spread(8))])
    assert matches(ft.tfm(video))[:5] == "ccccc"
    banded, excluded = ft.tfm(video, y0=60, y1=95, micmatching=0), ft.tfm(video, exclude=(60, 95))
    assert matches(banded)[:5] == matches(excluded)[:5] == "ccppc"
    assert (props(banded, "_Combed")[:5], props(excluded, "_Combed")[:5]) == ([0, 0, 1, 1, 0], [0] * 5)


def test_the_guide_decides_both_match_and_combing():
    matched = ft.tfm(video_of(pan(20, speed=FAST), vs.YUV420P10), guide=telecined(pan(8))[1])
    assert (matches(matched), any(props(matched, "_Combed"))) == ("ccppc" * 2, False)


def test_cthresh_mi_blocks_and_metric_decide_what_is_combed():
    striped = np.full((96, 160), 100)
    striped[33:48:2, 32:48] = 120
    video = clip_of([striped])

    def verdict(**options):
        frames = [clip.get_frame(0) for clip in (ft.tfm(video, **options), ft.comb_score(video, **options))]
        frames.append(ft.comb_mask(video, **options).get_frame(0))
        [result] = {(frame.props["TFMMics"][1], frame.props["_Combed"]) for frame in frames}
        return result

    assert verdict() == (208, 1)
    assert [verdict(MI=208), verdict(cthresh=20), verdict(blockx=4), verdict(blocky=4)] == [
        (208, 0),
        (0, 0),
        (52, 0),
        (64, 0),
    ]
    assert verdict(exclude=(32, 32, 8, 16)) == (104, 1)
    assert np.argwhere(lumas(ft.comb_mask(video))[0] == 255).tolist() == [
        [y, x] for y in range(34, 47) for x in range(32, 48)
    ]
    striped[32:48, 32:48] = np.cumsum([30, -5] * 8)[:, None]
    video = clip_of([striped])
    assert [verdict(metric=metric)[1] for metric in (0, 1)] == [0, 1]


def half_moving():
    y, x = np.mgrid[:96, :160]
    grain = np.random.default_rng(0).integers(0, 256, (96, 160))
    return [np.where(x < 40, grain, 40 + 160 * (np.sin((x - 2 * y - 7 * n) / 9) > 0)) for n in range(10)]


@pytest.mark.parametrize("form", [vs.GRAY8, vs.YUV420P16])
def test_pp(written, form):
    pictures = half_moving()
    video, path = video_of(pictures, form), written("0,0 c\n0,0 i 9")
    scale = 1 << video.format.bits_per_sample - 8
    results = [ft.tfm(video, PP=pp, ovr=path)[2] for pp in range(8)]
    assert [props(clip, "_Combed") + props(clip, "TFMPP") for clip in results] == [[pp > 0, pp] for pp in range(8)]
    woven, out = lumas(video)[2] / scale, [lumas(clip)[0] / scale for clip in results]
    assert (out[0] == woven).all() and (out[1] == woven).all()
    assert abs(out[2][1:-1] - (woven[:-2] + 2 * woven[1:-1] + woven[2:]) / 4).max() <= 0.5
    cubic = (9 * (woven[2:-4:2] + woven[4:-2:2]) - woven[:-6:2] - woven[6::2]) / 16
    assert abs(out[3][3:-3:2, 40:] - cubic[:, 40:]).max() <= 0.5
    assert (out[3][::2] == woven[::2]).all() and (out[4][::2] == woven[::2]).all()
    assert psnr(out[4][:, 44:], pictures[4][:, 44:]) > psnr(out[3][:, 44:], pictures[4][:, 44:]) + 3
    for pp in (5, 6, 7):
        assert (out[pp][:, :38] == woven[:, :38]).all()
        assert psnr(out[pp][:, 44:], out[pp - 3][:, 44:]) > 30
        assert all_pixels(ft.tfm(video, PP=pp, ovr=path, mthresh=-1)[2]) == all_pixels(results[pp - 3])
        assert all_pixels(ft.tfm(video, PP=pp, ovr=path, mthresh=255)[2]) == all_pixels(results[0])


def test_clip2(written):
    video = video_of(half_moving())
    other, path = video.std.BlankClip(color=7), written("0,0 c\n2 +\n1 -")
    plain, adaptive = (lumas(ft.tfm(video, PP=pp, clip2=other, ovr=path)) for pp in (3, 6))
    assert (plain[2] == 7).all() and (plain[1] == lumas(video)[1]).all()
    assert (adaptive[2][:, :38] == lumas(video)[2][:, :38]).all() and (adaptive[2][:, 44:] == 7).mean() > 0.8


@pytest.mark.parametrize("mode", range(8))
def test_an_override_always_wins(written, mode):
    video, path = telecined(pan(8, speed=FAST))[1], written("0,4 nbcup\n2 -\n5 +\n7 -\n8 l")
    for micmatching in range(5):
        matched = ft.tfm(video, mode=mode, micmatching=micmatching, mmsco=False, ovr=path)
        assert matches(matched)[:5] + matches(matched)[8] == "nbcupc"
        assert [props(matched, "_Combed")[n] for n in (2, 5, 7, 8)] == [0, 1, 0, 1]
        assert props(matched, "TFMField")[8] == 0


def test_parameter_overrides_and_ovrdefault(written):
    video = telecined(pan(16, speed=FAST))[1]
    matched = ft.tfm(video, ovr=written("2,3 f 0\n7,8 c\n7 i 256\n8 PP 1\n12,13 c\n12 M 255\n15,19 o 0"))
    assert matches(matched)[:5] == "ccnnc"
    assert props(matched, "_Combed")[7:9] == [0, 1]
    assert props(matched, "TFMField")[14:16] == [1, 0]
    assert [all_pixels(matched[n]) == all_pixels(video[n]) for n in (7, 8, 12, 13)] == [True, True, True, False]
    assert match_at(only_match("n"), ovr=written("2 m 0"), MI=40, micmatching=0) != "n"
    for default, combed in enumerate([[1, 0, 1, 0], [1, 0, 0, 0], [1, 0, 1, 1]]):
        assert props(ft.tfm(video, ovr=written("0 +\n1 -\n2 c"), ovrDefault=default), "_Combed")[:4] == combed
    with pytest.warns(UserWarning, match="skipped 2 lines .* line 2") as caught:
        ft.tfm(video, ovr=written("1 c\n7 Q 2\n8,9 Q 1"))
    assert len(caught) == 1


def test_micout_hint_and_opt():
    video = telecined(pan(8))[1]
    counts = [props(ft.tfm(video, micout=micout), "TFMMics")[1] for micout in range(3)]
    assert [[mic >= 0 for mic in mics].count(True) for mics in counts] == [1, 3, 5]
    assert not [key for key in ft.tfm(video, hint=False).get_frame(0).props if "TFM" in key or key == "_Combed"]
    assert all(all_pixels(ft.tfm(video, opt=opt)) == all_pixels(ft.tfm(video)) for opt in range(5))


def test_debug_and_display(capfd):
    striped = np.full((160, 640), 100)
    striped[113:128:2, 32:48] = 120
    video = clip_of([striped])
    marked = ft.tfm(video, PP=1, debug=True, display=True)
    [luma] = lumas(marked)
    out, err = capfd.readouterr()
    assert not out and "tfm frame 0: match c" in err and "c=208" in err
    assert (luma[:48] != 100).any()
    assert (luma[[112, 127], 32:48] == 235).all() and (luma[112:128, [32, 47]] == 235).all()
    assert marked.get_frame(0).props.keys() == ft.tfm(video).get_frame(0).props.keys()


def test_output_files(tmp_path):
    video = telecined(pan(40, speed=FAST), [2, 3] * 4 + [2] * 8 + [1] * 6 + [2] * 18)[1]
    output, runs = tmp_path / "matches.txt", tmp_path / "runs.txt"
    matched = ft.tfm(video, output=output, outputC=runs, cNum=5, MI=40)
    wanted = all_pixels(matched)
    lines = output.read_text().splitlines()
    assert lines[1:3] == ["field = top", f"crc32 = {zlib.crc32(b''.join(all_pixels(video[:15]))) ^ 0xFFFFFFFF:x}"]
    assert lines[5].startswith("2 p - [")
    assert "#   18,20 (100%)" in lines
    assert runs.read_text().splitlines()[1].startswith("9,")
    assert all_pixels(ft.tfm(video, 1, input=output)) == wanted
    with pytest.raises(ValueError, match=f"another clip: its CRC is {lines[2][8:]} and this clip's is [0-9a-f]+;"):
        ft.tfm(video[1:], input=output)
    assert matches(ft.tfm(video.std.BlankClip(), input=output, batch=True)) == matches(matched)


def test_overrides_outrank_the_input_file(written):
    earlier = written("field = bottom\n0 c +\n1 u - 1\n2 n -", "matches.txt")
    matched = ft.tfm(telecined(pan(8, speed=FAST))[1], input=earlier, ovr=written("0 -\n2 c"))
    assert matches(matched)[:4] == "cncp"
    assert (props(matched, "_Combed")[:3], props(matched, "TFMD2VFilm")[:3]) == ([0, 0, 1], [0, 1, 0])


def test_a_partial_file_is_marked_and_never_replaces_a_fuller_one(tmp_path):
    output = tmp_path / "matches.txt"
    script = tmp_path / "title.vpy"
    script.write_text(
        "import vapoursynth as vs, vsfieldtools as ft\n"
        "ft.tfm(vs.core.std.BlankClip(format=vs.GRAY8, length=9), output='matches.txt').set_output()"
    )
    heads = []
    for last in (2, 0, 8, 2):
        run(VSPIPE, "-e", last, script, "--")
        heads.append(output.read_text().splitlines()[0])
    assert heads[:2] == ["# PARTIAL: 3 of 9 frames"] * 2
    assert "PARTIAL" not in heads[2] + heads[3]
    output.unlink()
    ft.tfm(clip_of([scenery()] * 5), output=output).get_frame(1)
    gc.collect()
    assert output.read_text().startswith("# PARTIAL: 1 of 5")


def test_d2v_flags_and_trimin(written):
    path = written(d2v_text([0, 1, 2, 3] * 4 + [0, 0, 1, 2, 2, 2, 3, 0]), "title.d2v")
    blank = core.std.BlankClip(format=vs.GRAY8, length=29)
    assert set(props(ft.tfm(blank, d2v=path), "TFMField")) == {0}
    assert [matches(ft.tfm(blank, d2v=path, flags=use))[23:26] for use in (1, 2)] == ["ccc", "ppp"]
    assert matches(ft.tfm(blank[1:], d2v=path, trimIn="0,0"))[:4] == "cppc"
    assert matches(ft.tfm(blank[2:-2], d2v=path, trimIn=written("-2,-1\n0,1")))[:4] == "ppcc"
    with pytest.raises(ValueError, match="gives 29 frames, but the clip has 28"):
        ft.tfm(blank[1:], d2v=path)
    assert ft.tfm(blank[1:], d2v=path, flags=3).num_frames == 28
    with pytest.raises(ValueError, match="order is 1, but"):
        ft.tfm(blank, 1, d2v=path)
    progressive = clip_of(pan(29, speed=FAST))
    found = [
        matches(ft.tfm(progressive, d2v=path, flags=f, scthresh=t))[2] for f, t in ((1, 1), (4, 90), (5, 90), (5, 1))
    ]
    assert found == list("pcpc")


def test_illegal_transitions_are_written_to_a_fixed_copy(written):
    path = written(d2v_text([2, 3, 0, 1, 2, 2, 0, 1, 2, 3, 0, 3, 0, 1]), "title.d2v")
    blank, edited = core.std.BlankClip(format=vs.GRAY8, length=17), None
    for name in ("title-FIXED.d2v", "title-FIXED_2.d2v"):
        with pytest.raises(ValueError, match=f"2 illegal .* picture 6.*{name}"):
            ft.tfm(blank, d2v=path)
        assert matches(ft.tfm(blank, d2v=path.with_name(name)))[:5] == "ccppc"
        edited = edited or written("mine", name)
    assert edited.read_text() == "mine"


RANGES = {"order": 2, "field": -2, "mode": 8, "PP": 8, "slow": 3, "cNum": -1, "cthresh": 256, "MI": -1, "blockx": 12}
RANGES |= {"blocky": 4096, "y0": -1, "y1": 97, "mthresh": 1.5, "ovrDefault": 3, "flags": 6, "scthresh": 101}
RANGES |= {"micout": 3, "micmatching": 5, "metric": 2, "opt": 5, "ovr": 3, "clip2": "clip", "hint": 2}


def test_bad_arguments_name_themselves(written):
    video = telecined(pan(8))[1]
    for name, value in RANGES.items():
        with pytest.raises(ValueError, match=f"tfm: {name} must be"):
            ft.tfm(video, **{name: value})
    path = written("1 c\n\n2 x")
    for options, message in [
        ({"ovr": path}, r"ovr: .*file.txt, line 3: expected matches"),
        ({"input": path.with_name("none.txt")}, "input: cannot read .*none.txt"),
        ({"output": path / "below.txt"}, "output: cannot write"),
        ({"output": path.parent}, "output must name a file"),
        ({"ovr": written("", "a.txt"), "output": path.with_name("a.txt")}, "output names"),
        ({"trimIn": "0,1"}, "trimIn needs d2v"),
    ]:
        with pytest.raises(ValueError, match=f"tfm: {message}"):
            ft.tfm(video, **options)


def test_the_shortest_and_smallest_clips():
    for frames, size in itertools.product((1, 2, 3), (2, 6)):
        video = video_of(pan(2 * frames, width=size, height=size), vs.YUV420P8)
        assert all_pixels(ft.tfm(video, PP=1, mode=0, chroma=True, micout=2))[0] == all_pixels(video)[0]
