"""The benchmark's judge counts what it says, and `ivtc` satisfies it on real footage."""

import vsfieldtools as ft
from material import pan, telecined
from scripts.bench.faults import Judge
from scripts.bench.material.cases import Case
from scripts.bench.material.footage import load, sample
from vsfieldtools.telecine.pulldown import spread


def test_each_kind_of_fault_is_counted():
    film, video = telecined(pan(16))
    judge = Judge(video, film, spread(16), True)

    def kinds(clip):
        return sorted(fault.kind for fault in judge.faults(clip))

    assert kinds(film) == []
    assert kinds(film[:5] + film[4] + film[6:]) == ["lost", "repeated"]
    assert kinds(film[:2] + video[3] + film[3:]) == ["mis-woven"]
    assert kinds(film[:2] + film[2].std.BoxBlur() + film[3:]) == ["deinterlaced"]


def test_noisy_mpeg2_of_real_footage_has_no_faults(tmp_path):
    case = Case("bikes", load(sample("bikes"), 352, 240, slice(160)), spread(160), kilobits=900, noise=4)
    video = case.video(tmp_path, 0)
    assert Judge(video, case.film, case.fields, True).faults(ft.ivtc(video)) == []
