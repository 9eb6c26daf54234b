"""Titles of real discs, as folders and as images."""

import json
import os
import shutil
import struct

import av
import pytest

import vsfieldtools as ft
from material import all_pixels, pan
from programs import COMMAND, run
from recordings import MPEG2, assert_in_sync, flashing
from vsfieldtools.media.input.ifo import SECTOR

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ("dvdauthor", "genisoimage"))), reason="needs DVD tools")

XML = """<dvdauthor><vmgm/>
<titleset><titles><audio lang="en"/><audio lang="fr"/>
  <pgc><vob file="0.mpg"/></pgc><pgc><vob file="1.mpg"/><vob file="2.mpg"/></pgc></titles></titleset>
<titleset><titles><pgc><vob file="3.mpg"/></pgc></titles></titleset></dvdauthor>"""
TITLES = {1: [0], 2: [1, 2], 3: [3]}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Cells of 30 frames, each with its own pictures. The second sound track's packets come first."""
    folder = tmp_path_factory.mktemp("discs")
    sound = ["-itsoffset", "0.2", "-f", "lavfi", "-i", "sine=r=48000:d=0.7", "-map", "0", "-map", "2", "-map", "1"]
    for k in range(4):
        coding = [*sound, *MPEG2, "-g", "6", "-aspect", "4:3", "-c:a", "ac3", "-f", "dvd"]
        flashing(folder / f"{k}.mpg", *coding, seconds=1, pictures=pan(24, k, width=352, height=240))
    (folder / "disc.xml").write_text(XML)
    run("dvdauthor", "-o", "disc", "-x", "disc.xml", cwd=folder, env=os.environ | {"VIDEO_FORMAT": "NTSC"})
    run("genisoimage", "-dvd-video", "-o", "disc.iso", "disc", cwd=folder)
    return folder


def cells(folder, numbers):
    return [pixels for k in numbers for pixels in all_pixels(ft.source(folder / f"{k}.mpg"))]


@pytest.mark.parametrize("name", ["disc", "disc.iso", "disc/VIDEO_TS/VIDEO_TS.IFO"])
def test_a_title_is_its_own_cells(made, name):
    for title, numbers in TITLES.items():
        assert all_pixels(ft.source(made / name, title=title)) == cells(made, numbers)


@pytest.mark.parametrize(("name", "frames"), [("disc", 90), ("disc.iso", 120)])
def test_with_no_choice_the_titles_are_listed_and_run_together(made, name, frames):
    with pytest.warns(UserWarning, match=r"1 \(0:00:01, 1 chapter\); 2 \(0:00:02, 2 chapters\); 3 "):
        assert ft.source(made / name).num_frames == frames


def test_an_episode_has_its_chapters_and_its_tracks_in_order_and_in_sync(made, tmp_path):
    facts = json.loads(run(COMMAND, "inspect", made / "disc.iso", "--title", 2, "--json").stdout)
    assert [each["chapters"] for each in facts["titles"]] == [1, 2, 1] and facts["command"][-2:] == ["--title", "2"]
    run(COMMAND, *facts["command"][1:], cwd=tmp_path)
    assert_in_sync(tmp_path / "film.mkv", 2, track=1)
    with av.open(str(tmp_path / "film.mkv")) as out:
        assert [(each.language, each.codec_context.channels) for each in out.streams.audio] == [("eng", 1), ("fre", 2)]
        assert [float(each["start"] * each["time_base"]) for each in out.chapters()] == pytest.approx([0, 1], abs=0.1)


@pytest.mark.parametrize("most_pieces", [32, 1])
def test_only_the_first_of_two_interleaved_angles_is_read(made, tmp_path, monkeypatch, most_pieces):
    monkeypatch.setattr("vsfieldtools.media.input.opening.MOST_PIECES", most_pieces)
    folder = shutil.copytree(made / "disc/VIDEO_TS", tmp_path / "VIDEO_TS")
    ifo, vob = bytearray((folder / "VTS_01_0.IFO").read_bytes()), (folder / "VTS_01_1.VOB").read_bytes()
    table = SECTOR * struct.unpack_from(">I", ifo, 0xCC)[0]
    chain = table + struct.unpack_from(">I", ifo, table + 20)[0]
    cell = chain + struct.unpack_from(">H", ifo, chain + 0xE8)[0]
    spans = [struct.unpack_from(">8xI8xI", ifo, cell + 24 * k) for k in range(2)]

    def units(sector, last):
        while sector <= last:
            length = 1 + struct.unpack_from(">I", vob, SECTOR * sector + 0x40F)[0]
            yield vob[SECTOR * sector : SECTOR * (sector + length)]
            sector += length

    angles = [list(units(*span)) for span in spans]
    mixed = b"".join(unit for pair in zip(*angles, strict=True) for unit in pair)
    (folder / "VTS_01_1.VOB").write_bytes(vob[: SECTOR * spans[0][0]] + mixed)
    ifo[cell], ifo[cell + 24] = 0x54, 0xD4  # The first and the last of a block of interleaved angles.
    struct.pack_into(">I", ifo, cell + 20, spans[1][1])
    (folder / "VTS_01_0.IFO").write_bytes(ifo)
    assert len(angles[0]) > 1 and all_pixels(ft.source(folder, title=2)) == cells(made, [1])


def test_a_title_may_span_vob_files(made, tmp_path):
    folder = shutil.copytree(made / "disc/VIDEO_TS", tmp_path / "VIDEO_TS")
    vob = (folder / "VTS_01_1.VOB").read_bytes()
    middle = len(vob) // (2 * SECTOR) * SECTOR
    (folder / "VTS_01_1.VOB").write_bytes(vob[:middle])
    with pytest.raises(ValueError, match="runs past the end of its VOB files"):
        ft.source(folder, title=2)
    (folder / "VTS_01_2.VOB").write_bytes(vob[middle:])
    assert all_pixels(ft.source(folder, title=2)) == cells(made, [1, 2])


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("disc.iso", {"title": 4}, "no title 4; it has 3"),
        ("disc", {"title": 0}, "title must be a whole number"),
        ("disc/VIDEO_TS/VTS_01_1.VOB", {"title": 3}, "title 3 is in title set 2"),
        ("0.mpg", {"title": 1}, "is no DVD"),
        ("disc", {"program": 1}, "is no transport stream"),
        ("0.mpg", {"program": 1}, "only a transport stream has programmes"),
    ],
)
def test_a_choice_that_is_not_there_is_refused(made, name, choice, message):
    with pytest.raises(ValueError, match=f"source: .*{message}"):
        ft.source(made / name, **choice)
