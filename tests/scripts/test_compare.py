"""The comparison with an earlier commit notices each kind of break, and leaves out no command or filter."""

import re
import sys

import pytest

import vsfieldtools as ft
from release import interface
from scripts.compare import facts, inputs
from scripts.compare.__main__ import work
from scripts.compare.cases import CASES, Case
from scripts.compare.differences import differences, listing
from scripts.compare.pictures import film, woven


def made(path, arguments="", frames=None):
    path.parent.mkdir(exist_ok=True)
    inputs.video(path, f"{inputs.BEEPS} {inputs.FFV1} -c:a flac {arguments}", film(20) if frames is None else frames)
    return {"failure": "none"} | facts.of_media(path, scan=False)


def test_pictures_and_beeps_are_read_as_they_were_made(tmp_path):
    found = made(tmp_path / "a.mkv", frames=woven([2, 3], 4))
    assert found["numbering of pictures"] == ["0", "1", "1/2", "2/3", "3"]
    assert found["sound 0: beeps"] == pytest.approx([0.3, 1, 1.7], abs=0.002)


@pytest.mark.parametrize(
    ("arguments", "kinds"),
    [
        ("", set()),
        ("-vf trim=end_frame=19", {"frame", "numbering", "timing"}),
        ("-vf shuffleframes='1 0'", {"numbering"}),
        ("-vf setpts=2*PTS -fps_mode passthrough", {"timing"}),
        ("-af adelay=30:all=1", {"sound"}),
        ("-metadata:s:a language=fre", {"tracks"}),
        ("-aspect 16:9", {"format"}),
        ("-pix_fmt yuv420p10le", {"format"}),
    ],
)
def test_a_change_is_listed_under_its_kind(tmp_path, arguments, kinds):
    lines = differences(made(tmp_path / "a.mkv"), made(tmp_path / "b.mkv", arguments))
    assert {re.match(r"\w+", line)[0] for line in lines} == kinds


def test_a_long_list_is_shown_from_its_first_difference_and_an_added_fact_is_none():
    old = {"failure": "none", "numbering": list(range(12)), "format: _Matrix": 1}
    new = {"failure": "none", "numbering": [*range(10), 11], "format: _Range": 0}
    assert differences(old, new) == [
        "numbering, 12 -> 11 values, from number 10: [10 11] -> [11]",
        "format: _Matrix: 1 -> nothing",
    ]


def test_a_difference_that_jobs_share_is_listed_once():
    assert listing({"a": ["x", "y"], "b": [], "c": ["x"]}) == ["a, c", "    x", "a", "    y"]


def test_jobs_go_on_after_a_command_that_ends_the_process(tmp_path, monkeypatch):
    jobs = {"bad": "inspect none.mkv", "lacking": "ft.unheard_of(clip)", "good": "ft.source(IN)[2:5]"}
    monkeypatch.setitem(CASES, "own", Case("in.mkv", made, jobs))
    made(tmp_path / "in.mkv")
    work(sys.executable, {"own": tmp_path}, {"own": tmp_path}, tmp_path / "cache")
    assert [(tmp_path / title / "status").read_text() for title in jobs] == ["1", "2", "0"]
    bad, good = (facts.of_job(tmp_path / title, scan=False) for title in ("bad", "good"))
    assert good["numbering of pictures (clip.npz)"] == ["2", "3", "4"]
    (line,) = differences(good, bad)
    assert line.startswith("failure: none -> ") and "none.mkv" in line


def test_every_command_and_filter_has_a_job():
    jobs = [job for case in CASES.values() for job in case.jobs.values()]
    assert {re.match(r"[\w.-]+", job)[0] for job in jobs} == {
        *interface.flags(),
        *(f"ft.{name}" for name in ft.__all__),
    }
