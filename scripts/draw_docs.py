"""Make the manual's pictures. The review page's needs chromium."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw

import vsfieldtools as ft
from scripts.bench.material.captions import Caption, CaptionCase
from scripts.bench.material.footage import add_noise, clip_of, in_memory, load, redrawn, sample
from scripts.bench.material.scans import SUPER_8, scan
from scripts.bench.material.tapes import KINDS, damage
from vsfieldtools.host.planes import view
from vsfieldtools.review.crops import pixels
from vsfieldtools.telecine.pulldown import interlace, spread

FOLDER = Path(__file__).parents[1] / "docs" / "images"
EXAMPLES = (
    "demo dvd",
    "ivtc title.vob -o film.mkv",
    "demo tape",
    "dropouts tape.avi -o mended.mkv",
    "demo scans",
    "stabilize scans --crop picture --preview check.png",
    "stabilize scans --crop picture -o steady.mkv",
)


def draw(name: str, corner: tuple[int, int], panels: dict[str, vs.VideoNode]) -> None:
    (x, y), sheet = corner, Image.new("RGB", (304 * len(panels) - 4, 220), "white")
    for k, (label, frame) in enumerate(panels.items()):
        sheet.paste(Image.fromarray(pixels(frame)[y : y + 200, x : x + 300]), (304 * k, 20))
        ImageDraw.Draw(sheet).text((304 * k, 1), label, "black", font_size=14)
    sheet.quantize(255, dither=Image.Dither.NONE).save(FOLDER / f"{name}.png", optimize=True)


def screenshot(source: vs.VideoNode) -> None:
    """Of the page for a source that was forced into the wrong phase."""
    with tempfile.TemporaryDirectory() as folder:
        page, ovr = Path(folder) / "review.html", Path(folder) / "title.ovr"
        ovr.write_text("30,69 cccpp")
        ft.report(ft.ivtc(source, ovr=ovr), source, page, name="title.vob", ovr=ovr)
        words = [
            shutil.which("chromium") or "chromium",
            "--headless",
            "--disable-background-networking",
            "--hide-scrollbars",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            words.append("--no-sandbox")
        words += [f"--user-data-dir={folder}", "--window-size=1300,1150", f"--screenshot={FOLDER / 'review.png'}"]
        subprocess.run([*words, page.as_uri()], check=True, capture_output=True)
    Image.open(FOLDER / "review.png").convert("RGB").quantize(255, dither=Image.Dither.NONE).save(FOLDER / "review.png")


def worked_examples() -> None:
    command = shutil.which("vsfieldtools", path=sysconfig.get_path("scripts"))
    with tempfile.TemporaryDirectory() as name:
        for words in EXAMPLES:
            subprocess.run([command, *words.split()], cwd=name, check=True)
        names = ("title.vob", "film.mkv", "tape.avi", "mended.mkv", "scans", "steady.mkv")
        title, film, tape, mended, scans, steady = (ft.source(Path(name, each), rgb=True) for each in names)
        draw("example-dvd", (300, 200), {"title.vob": title[3], "film.mkv": film[2]})
        draw("example-tape", (360, 120), {"tape.avi": tape[6], "mended.mkv": mended[6]})
        # The same part of the picture, since the crop begins 120 pixels right and 50 down.
        means = (clip.std.AverageFrames([1] * 9)[4] for clip in (scans.std.Crop(120, top=50), steady))
        draw("example-steady", (0, 170), dict(zip(("Nine scans", "Nine frames of steady.mkv"), means, strict=True)))
        preview = Image.open(Path(name, "check.png")).convert("RGB").reduce(2)
        preview.quantize(255, Image.Quantize.FASTOCTREE).save(FOLDER / "example-scans.png", optimize=True)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    worked_examples()
    film, random = in_memory(load(sample("bigbuckbunny"))[:80]), np.random.default_rng(4)
    video, where = interlace(film, spread(80)), (100, 60)
    draw("ivtc", where, {"Telecined": video[47], "ft.ivtc": ft.ivtc(video)[37]})
    draw("tfm", where, {"Telecined": video[47], "ft.comb_mask": ft.comb_mask(video)[47], "ft.tfm": ft.tfm(video)[47]})
    screenshot(video)

    video = interlace(film, spread(80, [2, 3] * 18 + [4, 1] + [2, 3] * 21))
    draw("orphans", where, {"The orphan's frame": video[47], "ft.ivtc": ft.ivtc(video)[37], "The film": film[37]})

    captions = [Caption("we never found the harbour", "yellow", 0.25) if k > 50 else None for k in range(200)]
    video = interlace(CaptionCase("", film, spread(80), captions=captions).pictures(), range(200))
    draw("hardsubs", (170, 270), {"Matched": video[25], "ft.clean_hardsubs": ft.clean_hardsubs(video)[25]})

    still = view(film.get_frame(40)) / 255
    scans = clip_of([scan(SUPER_8, 240, shift, still, random, 0) for shift in random.uniform(-5, 5, (9, 2))])
    means = (clip.std.AverageFrames([1] * 9)[4] for clip in (scans, ft.perf_pan(scans, border="black")))
    draw("perf_pan", (0, 20), dict(zip(("Nine scans, averaged", "The same after ft.perf_pan"), means, strict=True)))

    def spoil(luma: np.ndarray, n: int) -> None:
        for k, kind in enumerate(KINDS[:3] if n == 20 else ()):
            damage(luma[110 + 60 * k : 170 + 60 * k : 2, 200:500], kind, random)

    tape = redrawn(add_noise(interlace(film, range(80)), 2, 0, streaky=True), spoil)
    panels = {"Captured": tape, "show=True": ft.find_dropouts(tape, show=True), "Mended": ft.repair_dropouts(tape)}
    draw("dropouts", (200, 90), {label: clip[20] for label, clip in panels.items()})


if __name__ == "__main__":
    main()
