"""`vsfieldtools inspect`."""

import argparse
import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from vsfieldtools.cli.console import command_line
from vsfieldtools.cli.input_options import add_input, input_options, open_input
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.input import dvd
from vsfieldtools.media.input.source import Source
from vsfieldtools.review.report import clock
from vsfieldtools.telecine.decide.blocks import Layout, film_share
from vsfieldtools.telecine.decide.cadence import sections
from vsfieldtools.telecine.decide.cadence.patterns import FILM, KIND_NAMES, tracks
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.diagnose import diagnose, rate_word
from vsfieldtools.telecine.measure.grid import PACKED
from vsfieldtools.telecine.nodes.ivtc_tables import FILM_RATE, SLIGHT, IvtcJob, column, field_order
from vsfieldtools.telecine.nodes.sampling import sureness
from vsfieldtools.telecine.nodes.variable_rate import timed
from vsfieldtools.telecine.render.ivtc import wrong_flag

MIXED_SECONDS = 2  # Video that lasts longer than this in a film is worth a variable rate.
FEWEST_PICTURES = 12  # That move, for a cadence to be named.
FASTEST_FILM = 30  # Frames a second. More whole pictures than that are progressive video.
MOST_SECTIONS = 8  # Printed.


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--json", action="store_true", help="print every finding, for a program to read")


def _sections(rows: Array, frames: int) -> list[dict[str, Any]]:
    kinds = rows[:, column("kind")]
    firsts = np.flatnonzero(np.diff(kinds, prepend=-1))
    edges = [0, *((rows[firsts[1:], column("start")] + 1) // 2).tolist(), frames]
    spans = zip(kinds[firsts].tolist(), edges, edges[1:], strict=False)
    return [{"kind": KIND_NAMES[kind], "first": first, "last": stop - 1} for kind, first, stop in spans if first < stop]


def _command(path: Path, facts: dict[str, Any], rate: list[str]) -> list[str] | None:
    lengths: Counter[str] = Counter()
    for section in facts["sections"]:
        lengths[section["kind"]] += section["last"] + 1 - section["first"]
    files = [f".{os.sep}{path}" if str(path).startswith("-") else str(path), "-o", "film.mkv"]
    if facts["blended"]:
        return ["vsfieldtools", "deblend", *files]
    nothing_to_do = (facts["field_order"], facts["telecine"]) == ("progressive", "none")
    if facts["resized_while_interlaced"] or nothing_to_do or lengths["film"] <= SLIGHT * facts["frames"]:
        return None
    if facts["frames"] - lengths["film"] <= min(MIXED_SECONDS * facts["fps"], 5 * SLIGHT * facts["frames"]):
        return ["vsfieldtools", "ivtc", *files, *rate]
    return ["vsfieldtools", "ivtc", *files, *rate, "--vfr"]


def findings(source: Source) -> dict[str, Any]:
    clip = Check("inspect").video("INPUT", source.clip)
    found, default = diagnose(clip), film_share(clip)
    share = found.share if found.share and found.names_a_cadence else default
    layout = Layout.at_share(clip, share)
    job = IvtcJob(clip=clip, layout=layout, cycle=layout.kept.denominator, already_film=clip.fps < FILM_RATE)
    pictures, known = job.every_picture(), tracks(layout.pattern)
    rows = timed(pictures, job).rows
    if (overruled := rows[rows[:, column("overruled")] > 0, column("order")]).size:
        say(f"warning: {wrong_flag(overruled[0])}")
    moving = rows[rows[:, column("motion")] == sections.MOVED]
    film = moving[moving[:, column("kind")] == FILM]
    if found.blended or found.resized or len(film) < FEWEST_PICTURES:
        film = film[:0]
    on = film[:, column("track")]
    patterns = Counter(known[track].name for track in on.tolist())
    usual = known[Counter(on.tolist()).most_common(1)[0][0]] if len(on) else None
    added = source.flagged_frames
    repeats = np.count_nonzero(rows[:, column("kind")] == FILM) / 4 if usual and usual.runs != (2,) else 0
    soft = added > 1 + SLIGHT * repeats
    telecine = (
        "none" if not repeats else "hard" if not soft else "soft" if added > 0.9 * repeats - 2 else "soft and hard"
    )
    partly = rows[:, column("partly_combed")] > 0
    torn = rows[:, :PACKED].any(axis=1) & ~partly
    of_film = found.share if found.blended else share if usual else None
    facts = {
        "width": clip.width,
        "height": clip.height,
        "frames": clip.num_frames,
        "fps": float(clip.fps),
        "field_order": field_order(rows),
        "telecine": telecine,
        "rate": round(float(of_film * clip.fps), 3) if of_film and of_film * clip.fps <= FASTEST_FILM else None,
        "confidence": round(found.confidence, 2),
        "blended": found.blended,
        "resized_while_interlaced": found.resized,
        "cadence": {name: round(count / len(on), 3) for name, count in patterns.most_common()},
        "sections": _sections(rows, clip.num_frames),
        "breaks": (film[1:][np.diff(on) != 0, column("start")] // 2).tolist(),
        "orphans": (rows[rows[:, column("reason")] == Reason.ORPHAN, column("first")] // 2).tolist(),
        "torn_captions": (rows[torn, column("second")] // 2).tolist(),
        "partly_combed": (rows[partly, column("second")] // 2).tolist(),
    }
    rate = [] if share == default else ["--rate", rate_word(share, clip.fps)]
    return facts | {"command": _command(source.path, facts, rate)}


def _summary(path: Path, facts: dict[str, Any]) -> list[str]:
    orders = {
        "tff": "top field first",
        "bff": "bottom field first",
        "mixed": "changes",
        "progressive": "none; every frame is whole",
    }
    cadence = ", ".join(f"{name} ({share:.0%})" for name, share in facts["cadence"].items() if share >= SLIGHT)
    parts = [f"{each['kind']} {each['first']}-{each['last']}" for each in facts["sections"]]
    more = f" and {len(parts) - MOST_SECTIONS} more" if len(parts) > MOST_SECTIONS else ""
    lines = [
        f"{path}: {facts['width']}x{facts['height']}, {facts['frames']} frames at {facts['fps']:.3f} fps, "
        + clock(facts["frames"] / facts["fps"]),
        *([f"Titles: {'; '.join(map(dvd.describe, facts['titles']))}"] if facts["titles"] else []),
        f"Field order: {orders[facts['field_order']]}",
    ]
    if facts["resized_while_interlaced"]:
        why = "it was resized while interlaced, which mixed its fields for good. Look for a copy at its first size"
        return [*lines[:-1], f"Run: nothing here can help; {why}"]
    run = f"Run: {command_line(facts['command'], windows=os.name == 'nt')}" if facts["command"] else ""
    if facts["rate"]:
        how = ", blended into the video's rate" if facts["blended"] else ""
        lines.append(f"Film: {facts['rate']:.3f} fps{how} ({sureness(facts['confidence'])})")
    elif not facts["cadence"] and any(each["kind"] == "film" for each in facts["sections"]):
        lines.append("Film: too little of it moves to tell its rate")
    if facts["blended"]:
        return [*lines, run]
    lines += [
        f"Telecine: {facts['telecine']}" + (f", cadence {cadence}" if cadence else ""),
        f"Sections: {', '.join(parts[:MOST_SECTIONS])}{more}",
    ]
    for key in ("breaks", "orphans", "torn_captions", "partly_combed"):
        found = f"{len(facts[key])}, at {ranges(facts[key])}" if facts[key] else "none"
        lines.append(f"{key.replace('_', ' ').capitalize()}: {found}")
    if run:
        return [*lines, run]
    if facts["field_order"] == "progressive":
        return [*lines, "Run: nothing; there are no fields to match and no frames to drop"]
    return [
        *lines,
        "Run: no ivtc, since this is true video. Deinterlace it, after `vsfieldtools dropouts` if it is a tape",
    ]


def run(arguments: argparse.Namespace) -> None:
    source = open_input(arguments)
    source.require_rate()
    disc = dvd.disc_at(arguments.input)
    facts = findings(source) | {"titles": disc.titles() if disc else []}
    if facts["command"]:
        facts["command"] += input_options(arguments)
    print(json.dumps(facts) if arguments.json else "\n".join(_summary(arguments.input, facts)), flush=True)
