"""The review page, in a real browser: make a choice, save it, run again, and see the frame change."""

import os
import time

import numpy as np
import pytest
import vapoursynth as vs
from selenium import webdriver
from selenium.webdriver.common.by import By

import vsfieldtools as ft
from material import all_pixels, clip_of, lumas, noisy, pan, props, scenery, telecined, video_of
from programs import COMMAND, opened, run, save
from scripts.bench.material.scans import SUPER_8, reel


def save_file(browser, page, argument):
    browser.find_element(By.ID, f"save-{argument}").click()
    for _ in range(200):
        if saved := list((page.parent / "saved").glob("*.txt")):
            return saved[0]
        time.sleep(0.05)
    raise AssertionError("nothing was saved")


def choose_and_save(browser, page, keys, argument):
    """Returns the frame that the keys ended on, and the saved file."""
    browser.get(page.as_uri())
    browser.find_element(By.TAG_NAME, "body").send_keys(keys)
    assert browser.find_element(By.ID, "count").text == "1 changed"
    saved = save_file(browser, page, argument)
    return int(browser.find_element(By.CLASS_NAME, "current").get_attribute("data-frame")), saved


def orphaned():
    return telecined(pan(40, speed=(0.6, 5.3)), [2, 3] * 4 + [1, 4] + [2, 3] * 5, vs.YUV420P8)[1]


def test_another_match_is_added_to_the_users_overrides(browser, tmp_path, written):
    name = "a&b 'c' é.y4m" if os.name == "nt" else "<img src=x onerror=alert(1)> é.y4m"
    source, page, earlier = save(orphaned(), tmp_path / name), tmp_path / "review.html", written("1 c # </script>")
    run(COMMAND, "ivtc", source, "--ovr", earlier, "--report", page, "--scenes", tmp_path / "a.bookmarks")
    frame, saved = choose_and_save(browser, page, "jjk3", "ovr")
    assert browser.find_element(By.TAG_NAME, "h1").text == f"Inverse telecine: {name}"
    assert browser.execute_script("return [...document.images].every(i => i.naturalWidth && i.src.startsWith('data:'))")
    assert saved.read_text().startswith("1 c # </script>\n")
    assert str(frame) in (tmp_path / "a.bookmarks").read_text().split(", ")
    run(COMMAND, "ivtc", source, "--ovr", saved, "-o", tmp_path / "film.y4m")
    before, after = all_pixels(ft.ivtc(opened(source), ovr=earlier)), all_pixels(opened(tmp_path / "film.y4m"))
    assert before[frame] != after[frame] and before[frame + 3 :] == after[frame + 3 :]


def test_a_nudged_pan(browser, tmp_path):
    scans = reel(SUPER_8, 240, [scenery(seed) / 200 for seed in range(5)])[0]
    scans[2][:] = 255
    source, page = save(clip_of(scans), tmp_path / "scan.y4m"), tmp_path / "review.html"
    run(COMMAND, "stabilize", source, "--report", page)
    frame, saved = choose_and_save(browser, page, "ddW", "hintfile")
    before, after = (ft.perf_pan(opened(source), hintfile=hints) for hints in ("", saved))
    moves = [np.subtract(props(after, key), props(before, key)) for key in ("PerfPanX", "PerfPanY")]
    assert frame == 2 and np.allclose(moves, [[0, 0, 2, 0, 0], [0, 0, -0.1, 0, 0]])


def test_a_rejected_dropout_and_a_drawn_one(browser, tmp_path):
    fields = noisy(pan(20, width=320), 2)
    fields[6][40, 100:180] = fields[13][21, 30:300] = 250
    source, page = save(video_of(fields), tmp_path / "tape.y4m"), tmp_path / "review.html"
    run(COMMAND, "dropouts", source, "--report", page)
    frame, saved = choose_and_save(browser, page, "2", "frames")
    run(COMMAND, "dropouts", source, "--frames", saved, "-o", tmp_path / "out.y4m")
    pairs = zip(all_pixels(opened(source)), all_pixels(opened(tmp_path / "out.y4m")), strict=True)
    assert frame == 6 and [n for n, (a, b) in enumerate(pairs) if a != b] == [3]
    assert "streak in the bottom field" in browser.find_element(By.TAG_NAME, "h2").text

    saved.unlink()
    browser.find_element(By.TAG_NAME, "summary").click()
    sheet = browser.find_element(By.CLASS_NAME, "sheet")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", sheet)
    webdriver.ActionChains(browser).drag_and_drop_by_offset(sheet, 38, 8).perform()
    mask = lumas(ft.dropout_mask(opened(source), marks=save_file(browser, page, "marks")))[6]
    assert mask[50:56, 162:198].all() and not mask[30:46].any() and not mask[60:].any()


def test_from_python(tmp_path):
    video, page = orphaned(), tmp_path / "review.html"
    film = ft.ivtc(video)
    doubtful = ft.report(film, video, page, most=1, scenes=tmp_path / "a.qp")
    assert (tmp_path / "a.qp").read_text().splitlines() == [f"{n} I -1" for n in sorted(doubtful)]
    sure = props(film, "IVTCConfidence")
    assert {8, 28} <= set(doubtful) and [sure[n] for n in doubtful] == sorted(sure[n] for n in doubtful)
    assert page.read_text("utf-8").count("<section") == 1
    for arguments, options, word in (((video, video), {}, "result"), ((film, video), {"hintfile": "a"}, "hintfile")):
        with pytest.raises(ValueError, match=f"report: {word}"):
            ft.report(*arguments, page, **options)
