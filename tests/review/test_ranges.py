"""Correcting a title by the shot: choose on the page, save, run again, and compare the frames with the film."""

import json
import re
import shutil
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import vsfieldtools as ft
from material import PAL, all_pixels, clip_of, lumas, noisy, pan, props, psnr, shown, telecined, video_of
from programs import COMMAND, run, said, save
from vsfieldtools.telecine.pulldown import interlace, spread

SIZE = {"width": 96, "height": 64}


def shots(*patterns, tff=True):
    """A film of 24 pictures to a shot, and its video. Each shot has its own pattern."""
    film = clip_of([each for seed in range(len(patterns)) for each in pan(24, seed, **SIZE)], vs.YUV420P8)
    fields = [24 * k + picture for k, pattern in enumerate(patterns) for picture in spread(24, pattern)]
    return film, interlace(film, fields, tff=tff)


def edited(**options):
    """Three shots of 30 frames. Only the first and the last are ccppc."""
    return shots((2, 3), (3, 2), (2, 3), **options)


def items_on(page):
    """The first and last source frame of each doubtful item."""
    found = re.findall(r'<section .*?<script type="application/json">(.*?)</script>', page.read_text("utf-8"), re.S)
    return [(data["first"], data["last"]) for data in map(json.loads, found)]


class Sitting:
    """A user at a page."""

    def __init__(self, browser, folder):
        self.browser, self.folder, self.page = browser, folder, folder / "review.html"

    def open(self, video, files=None, **options):
        """Run `ivtc` with the files, and open its page."""
        result = ft.ivtc(video, **files or {}, **options)
        ft.report(result, video, self.page, name="title.vob", **files or {})
        self.browser.get(self.page.as_uri())
        return result

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def text(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector).text

    def until(self, condition):
        return WebDriverWait(self.browser, 20, 0.02).until(lambda _: condition())

    def choose_the_fitting_phase(self):
        [best] = self.browser.find_elements(By.CSS_SELECTOR, "#phases .tile:has(.fits)")
        self.press("f" * int(best.get_attribute("id").removeprefix("tile-phase-")))

    def save(self, *arguments):
        """By the keyboard. Returns those files, which must be all that changed."""
        folder, suffixes = self.folder / "saved", {"ovr": "ovr", "decimate_ovr": "decimate"}
        shutil.rmtree(folder, ignore_errors=True)
        assert len(self.browser.find_elements(By.CLASS_NAME, "unsaved")) == len(arguments)
        ActionChains(self.browser, duration=0).key_down(Keys.CONTROL).send_keys("s").key_up(Keys.CONTROL).perform()
        files = {argument: folder / f"title.{suffixes[argument]}.txt" for argument in arguments}
        self.until(lambda: all(path.exists() and path.stat().st_size for path in files.values()))
        return files

    def picture(self, tile):
        """The luma that a tile shows."""
        self.until(lambda: self.browser.find_element(By.ID, "controls").get_attribute("aria-busy") == "false")
        script = """const {width, height} = arguments[0], context = arguments[0].getContext("2d");
                    return [height, context.getImageData(0, 0, width, height).data.join()]"""
        height, values = self.browser.execute_script(
            script, self.browser.find_element(By.CSS_SELECTOR, f"{tile} canvas")
        )
        return (
            np.array(values.split(","), float).reshape(height, -1, 4)[..., :3] @ [0.299, 0.587, 0.114] * 219 / 255 + 16
        )


@pytest.fixture
def user(browser, tmp_path):
    return Sitting(browser, tmp_path)


def nearest(picture, film):
    """The frame of the film that a picture shows, or None if it shows none plainly."""
    scores = [psnr(picture, each) for each in film]
    return int(np.argmax(scores)) if max(scores) > 30 else None


@pytest.mark.parametrize(
    ("tff", "vfr", "lines", "kept"),
    [
        (True, False, "# mine\n0,0 ccppc # </script>\n0,0 M 5\n", ["0,29 ccppc", "60,89 ccppc", "0,0 M 5", "# mine"]),
        (False, True, "field = top\n2,87 bbccc\n", ["field = top", "2,29 bbccc", "60,87 ccbbc"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*only tfm has")
def test_a_shot_that_was_wrongly_forced_is_put_right(user, written, tff, vfr, lines, kept):
    film, video = edited(tff=tff)
    files = {"ovr": written(lines), "decimate_ovr": written("0,89 ++-++\n", "drops.txt")}
    assert None in shown(user.open(video, files, vfr=vfr), film)
    assert items_on(user.page)[0] == (30, 59) and "the override weaves two pictures" in user.text(".current h2")
    user.choose_the_fitting_phase()
    assert user.text(".current .chosen") == "Source frames 30 to 59: 3:2 c(p)pcc."

    files = user.save("ovr", "decimate_ovr")
    saved = files["ovr"].read_text().splitlines()
    wrong = lines.splitlines()[1]
    assert set(kept) <= set(saved) and wrong not in saved and f"# replaced: {wrong}" in saved
    assert all_pixels(user.open(video, files, vfr=vfr)) == all_pixels(film)
    assert all(first > 85 for first, _ in items_on(user.page))  # A clip's last picture is never sure.


@pytest.mark.parametrize(
    ("argument", "lines", "fault"),
    [("ovr", "30,59 h", "deinterlaces a whole picture"), ("decimate_ovr", "30,59 +++-+", "skips a picture")],
)
def test_a_wrong_override_is_taken_out(user, written, argument, lines, fault):
    film, video = edited()
    assert all_pixels(user.open(video, {argument: written(lines)})) != all_pixels(film)
    assert items_on(user.page)[0] == (30, 59) and fault in user.text(".current h2")
    user.press("a")
    assert nearest(user.picture("#tile-automatic"), lumas(film)) in range(24, 48)
    assert all_pixels(ft.ivtc(video, **user.save(argument))) == all_pixels(film)


def test_each_choice_is_previewed_and_can_be_stepped_through_and_looped(user, written):
    film, video = edited()
    user.open(video, {"ovr": written("30,59 ccppc")})
    user.browser.find_element(By.CSS_SELECTOR, "#strip span").click()
    user.press(*[Keys.RIGHT] * 2)
    seen, pictures = {"#tile-now": [], "#tile-phase-1": [], "#tile-30p": []}, lumas(film)
    for _ in range(8):
        for tile, numbers in seen.items():
            numbers.append(nearest(user.picture(tile), pictures))
        user.press(Keys.RIGHT)
    assert seen["#tile-phase-1"] == list(range(22, 30))  # It starts with neighbours, in the shot before.
    assert None in seen["#tile-now"] and None in seen["#tile-30p"]
    assert user.text("#tile-phase-1 small") == "Fits 100%." and "comb" in user.text("#tile-phase-2 small")

    def frame():
        return int(user.text("#position").split()[1].rstrip(","))

    reached = frame()
    user.press(Keys.LEFT)
    assert frame() == reached - 1
    user.press(Keys.SPACE)
    user.until(lambda: frame() < reached - 1)  # It has come round again.


def test_a_cut_inside_a_frame_and_a_range_set_by_hand(user, written):
    film = clip_of([*pan(25, **SIZE), *pan(24, 1, **SIZE)], vs.YUV420P8)
    video = interlace(film, [*spread(25, (3, 2)), *(25 + picture for picture in spread(24, (3, 2))), 48])
    user.open(video, {"ovr": written("0,0 c")}, vfr=True)
    assert sorted(items_on(user.page)) == [(0, 31), (32, 61)]
    for end, frame in (("first", 0), ("last", 61)):
        user.browser.find_element(By.ID, end).send_keys(Keys.CONTROL, "a", Keys.NULL, str(frame), Keys.ENTER)
    user.press("v")
    assert user.text(".current .chosen") == "Source frames 0 to 61: Video."
    user.press("s")
    user.choose_the_fitting_phase()
    user.press("j")
    user.choose_the_fitting_phase()
    assert shown(ft.ivtc(video, vfr=True, **user.save("ovr", "decimate_ovr")), film) == list(range(49))


def test_the_timeline_leads_to_sections_that_can_be_made_30p_or_video(user, written):
    thirty = clip_of(pan(40, 3, **SIZE), vs.YUV420P8)
    film, video = shots((2, 3), (2, 3))
    video += interlace(thirty, spread(40, [2])) + video_of(pan(80, 2, **SIZE), vs.YUV420P8)
    user.open(video, {"ovr": written("0,0 ccppc"), "decimate_ovr": written("0,0 ++-++", "drops.txt")}, vfr=True)
    links = user.browser.find_elements(By.CSS_SELECTOR, "#timeline .sections a")
    found = [(link.get_attribute("class"), link.get_attribute("title").split(":")[0]) for link in links]
    assert found == [(each.kind, f"{each.first} to {each.last}") for each in ft.diagnose(video).sections]
    assert [kind for kind, _ in found] == ["film", "progressive", "video"]

    links[1].click()
    user.press("s", "p", "t", "s", "v")
    assert user.text(".current .chosen") == "Source frames 100 to 139: Video."
    again = ft.ivtc(video, vfr=True, video_rate="field", **user.save("ovr", "decimate_ovr"))
    assert all_pixels(again[:88]) == all_pixels(film) + all_pixels(thirty)
    assert props(again[88:], "IVTCFields") == [[field, field] for field in range(200, 280)]


def test_film_that_is_made_video_is_questioned_and_can_be_made_film_again(user):
    film, video = edited()
    user.open(video)
    user.press("t", "s", "v")
    files = user.save("decimate_ovr")
    fields = props(user.open(video, files), "IVTCFields")
    assert [first == second for first, second in fields] == [False] * 24 + [True] * 24 + [False] * 24
    assert items_on(user.page)[0] == (30, 59) and "deinterlaces a whole picture" in user.text(".current h2")
    user.choose_the_fitting_phase()
    assert all_pixels(ft.ivtc(video, **user.save("ovr", "decimate_ovr"))) == all_pixels(film)


def test_another_pattern(user, written):
    film, video = shots((2, 3, 3, 2), (2, 3, 3, 2))
    user.open(video, {"ovr": written("30,59 ccppc")})
    user.press("g")
    user.choose_the_fitting_phase()
    assert "2:3:3:2" in user.text(".current .chosen")
    assert all_pixels(ft.ivtc(video, **user.save("ovr", "decimate_ovr"))) == all_pixels(film)


def test_pal_film_whose_fields_are_shifted(user, written):
    film = clip_of(pan(31, **SIZE), vs.YUV420P8)
    video = interlace(film, spread(31, [2])[1:], rate=PAL)
    user.open(video, {"ovr": written("0,0 c")})
    user.choose_the_fitting_phase()
    assert shown(ft.ivtc(video, **user.save("ovr", "decimate_ovr")), film)[1:] == list(range(1, 30))


def test_a_rate_with_no_cycle_gets_no_decimation_file(user):
    video = edited()[1]
    user.open(video, rate=Fraction(1237, 50))
    user.press("t", "v")
    fields = props(ft.ivtc(video, rate=Fraction(1237, 50), **user.save("ovr")), "IVTCFields")
    assert all(first == second for first, second in fields[1:-1])


def test_the_page_says_when_it_was_not_given_the_overrides(tmp_path, written):
    video, page, ovr = edited()[1], tmp_path / "a.html", written("30,59 ccppc")
    for files, warned in (({}, True), ({"ovr": ovr}, False)):
        ft.report(ft.ivtc(video, ovr=ovr), video, page, **files)
        assert items_on(page)[0][0] == 30 and ("was not given" in page.read_text("utf-8")) == warned


def test_edits_that_show_no_cut_divide_a_wrong_override(tmp_path, written):
    video, ovr = (
        telecined(pan(72, **SIZE), [2, 3] * 12 + [3, 2] * 12 + [3, 3, 2] + [3, 2] * 12)[1],
        written("0,0 ccppc"),
    )
    ft.report(ft.ivtc(video, ovr=ovr), video, tmp_path / "a.html", ovr=ovr)
    assert np.abs(np.array(sorted(items_on(tmp_path / "a.html"))) - [(30, 60), (60, 89)]).max() <= 3


def test_a_dissolve_is_one_item(tmp_path):
    before, after = (np.array(pan(80, seed, **SIZE))[spread(80)] for seed in range(2))
    shares = np.clip((np.arange(180) - 50) / 80, 0, 1)[:, None, None]
    video = video_of(list(before[:180] * (1 - shares) + after[4:184] * shares))
    result = ft.ivtc(video)
    doubtful, fields = ft.report(result, video, tmp_path / "a.html"), props(result, "IVTCFields")
    [(first, last)] = [(first, last) for first, last in items_on(tmp_path / "a.html") if first < 65 and last > 25]
    assert sum(first <= fields[n][1] // 2 <= last for n in doubtful) > 5 and first < 40 < 50 < last


def test_what_has_no_room_is_on_the_pages_that_it_names(tmp_path):
    video = telecined(noisy(pan(200, speed=(0.6, 5.3), **SIZE), 3), [2, 3] * 4 + [1, 4] + [2, 3] * 5)[1]
    result, page = ft.ivtc(video), tmp_path / "a.html"
    ft.report(result, video, page, most=None)
    everything, megabytes = items_on(page), page.stat().st_size / 1e6 * 0.6
    assert len(everything) >= 10 and 'id="rest"' not in page.read_text("utf-8")

    seen, waiting = set(), [None]
    while waiting:
        ft.report(result, video, page, megabytes=megabytes, within=waiting.pop())
        assert page.stat().st_size <= megabytes * 1e6 and len(items_on(page)) < len(everything)
        seen |= set(items_on(page))
        named = re.findall(r"<li><code>--report-frames (\d+),(\d+)", page.read_text("utf-8"))
        waiting += [(int(first), int(last)) for first, last in named]
    assert seen == set(everything)


def test_the_command_shows_every_frame_that_is_named(user, tmp_path):
    source = save(telecined(pan(120, **SIZE), form=vs.YUV420P8)[1], tmp_path / "a.y4m")
    run(COMMAND, "ivtc", source, "--report", user.page, "--report-frames", "20,119", "--report-size", "5")
    user.browser.get(user.page.as_uri())
    assert user.text(".current h2").startswith("Source frames 20 to 119")
    assert len(user.browser.find_elements(By.CSS_SELECTOR, "#strip .inside")) == 80
    refused = run(COMMAND, "ivtc", source, "--report", tmp_path / "b.html", "--report-frames", "20,150", check=False)
    assert said(refused) == ["vsfieldtools: --report-frames names frame 150, and the last is 149"]


def test_a_trimmed_wobbly_project_is_shown_without_choices(user, tmp_path):
    source, project = save(edited()[1], tmp_path / "a.y4m"), tmp_path / "a.wob"
    clip = {"input frame rate": [30000, 1001], "input resolution": list(SIZE.values()), "vfm parameters": {"order": 1}}
    project.write_text(json.dumps({"wobbly version": 6, "trim": [[30, 59]], "matches": list("cnncc" * 6), **clip}))
    run(COMMAND, "ivtc", source, "--wobbly", project, "--report", user.page)
    user.browser.get(user.page.as_uri())
    user.press("t", "f", "v")
    assert "Wobbly" in user.text("#warning") and not user.browser.find_elements(By.CSS_SELECTOR, "header button, input")
    assert nearest(user.picture("#tile-now"), lumas(edited()[0])) in range(24, 48)


def test_the_page_for_blends_steps_through_its_frames(user):
    film, video = edited()
    ft.report(ft.deblend(video), video, user.page)
    user.browser.get(user.page.as_uri())
    user.press("t")
    first = nearest(user.picture("#tile-now"), lumas(film))
    user.press(Keys.RIGHT)
    assert nearest(user.picture("#tile-now"), lumas(film)) == first + 1


def test_a_mended_frame_is_stepped_through_with_its_neighbours(user):
    fields = noisy(pan(20, width=320), 2)
    fields[13][21, 30:300] = 250
    tape = video_of(fields)
    ft.report(ft.repair_dropouts(tape), tape, user.page)
    user.browser.get(user.page.as_uri())
    image, seen = user.browser.find_element(By.CLASS_NAME, "after"), {}
    for _ in range(5):
        seen[user.text("#position").split(",")[0]] = image.get_attribute("src")
        user.press(Keys.RIGHT)
    assert list(seen) == [f"Frame {n}" for n in (6, 7, 8, 4, 5)] and len(set(seen.values())) == 5


@pytest.mark.parametrize(
    "options", [{"within": 5}, {"within": (9, 3)}, {"within": (0, 90)}, {"megabytes": 0}, {"most": 0}], ids=str
)
def test_bad_limits(tmp_path, options):
    video = edited()[1]
    with pytest.raises(ValueError, match=f"report: {next(iter(options))}"):
        ft.report(ft.ivtc(video), video, tmp_path / "a.html", **options)
