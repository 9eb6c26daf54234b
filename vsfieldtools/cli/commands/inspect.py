"""`vsfieldtools inspect`."""

import argparse
import json
import os
from typing import Any

from vsfieldtools.cli.console import command_line
from vsfieldtools.cli.input_options import add_input, input_options, open_input
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.media.input import dvd
from vsfieldtools.media.input.source import Source
from vsfieldtools.review.page import clock
from vsfieldtools.telecine.decide.blocks import film_share
from vsfieldtools.telecine.decide.cadence.rate import rate_word
from vsfieldtools.telecine.decide.explanations import BLENDED, FILM, PROGRESSIVE, RESIZED, VIDEO, sureness
from vsfieldtools.telecine.diagnose import UNKNOWN, Diagnosis, diagnose
from vsfieldtools.telecine.nodes.ivtc_tables import SLIGHT
from vsfieldtools.telecine.render.ivtc import wrong_flag

MIXED_SECONDS = 2  # Video that lasts longer than this in a film is worth a variable rate.
FASTEST_FILM = 26  # Frames a second. More whole pictures than that are progressive video.
MOST_SECTIONS = 8  # Printed.
_ORDERS = {
    "tff": "top field first",
    "bff": "bottom field first",
    "mixed": "changes along the way",
    "progressive": "none; every frame is whole",
}
_NOTHING_TO_RUN = {
    PROGRESSIVE: "nothing; there are no fields to match and no frames to drop",
    VIDEO: "no ivtc, since this is true video. Deinterlace it, after `vsfieldtools dropouts` if it is a tape",
    RESIZED: "nothing here can help; it was resized while interlaced, which mixed its fields for good. "
    "Look for a copy at its original size",
    UNKNOWN: "cannot tell; too little moves, or the signs disagree. Step through a part with clear motion",
}
_FOR_IMAGES = "`vsfieldtools stabilize`, if these are film scans that show their sprocket holes"


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--json", action="store_true", help="print every finding as JSON, for a program to read")


def _film_frames(found: Diagnosis) -> int:
    return sum(each.last + 1 - each.first for each in found.sections if each.kind == FILM)


def _command(source: Source, found: Diagnosis) -> list[str] | None:
    clip, path = source.clip, source.path
    files = [f".{os.sep}{path}" if str(path).startswith("-") else str(path), "-o", "film.mkv"]
    if found.kind == BLENDED:
        return ["vsfieldtools", "deblend", *files]
    if found.kind != FILM or not found.share:
        return None
    rate = [] if found.share == film_share(clip) else ["--rate", rate_word(found.share, clip.fps)]
    mixed = clip.num_frames - _film_frames(found) > min(MIXED_SECONDS * clip.fps, 5 * SLIGHT * clip.num_frames)
    return ["vsfieldtools", "ivtc", *files, *rate, *["--vfr"] * mixed]


def _telecine(source: Source, found: Diagnosis) -> str:
    """Soft telecine's repeats are made by flags."""
    if found.kind != FILM or not found.share or found.share == 1:
        return "none"
    repeats, flagged = _film_frames(found) * (1 - found.share), source.flagged_frames
    return "hard" if flagged <= 1 + SLIGHT * repeats else "soft" if flagged > 0.9 * repeats - 2 else "soft and hard"


def _facts(source: Source, found: Diagnosis) -> dict[str, Any]:
    clip, disc = source.clip, dvd.disc_at(source.path)
    names = {VIDEO: "60i", PROGRESSIVE: FILM if film_share(clip) == 1 else "30p"}  # As in `IVTCKind`.
    is_film = found.rate and (found.kind != PROGRESSIVE or found.rate < FASTEST_FILM)
    return {
        "width": clip.width,
        "height": clip.height,
        "frames": clip.num_frames,
        "fps": float(clip.fps),
        "titles": disc.titles() if disc else [],
        "kind": found.kind,
        "field_order": found.field_order,
        "telecine": _telecine(source, found),
        "rate": round(float(found.rate), 3) if found.rate and is_film else None,
        "confidence": round(found.confidence, 2),
        "blended": found.blended,
        "resized_while_interlaced": found.resized,
        "cadence": {name: round(share, 3) for name, share in found.cadence.items()},
        "sections": [
            {"kind": names.get(kind, kind), "first": first, "last": last} for kind, first, last, *_ in found.sections
        ],
        "breaks": found.breaks,
        "orphans": found.orphans,
        "torn_captions": found.torn_captions,
        "partly_combed": found.partly_combed,
        "command": _command(source, found),
    }


def _summary(source: Source, facts: dict[str, Any]) -> list[str]:
    kind, sure = facts["kind"], sureness(facts["confidence"])
    lines = [
        f"{source.path}: {facts['width']}x{facts['height']}, {facts['frames']} frames at {facts['fps']:.3f} fps, "
        + clock(facts["frames"] / facts["fps"])
    ]
    if facts["titles"]:
        lines.append(f"Titles: {'; '.join(map(dvd.describe, facts['titles']))}")
    if kind in (FILM, BLENDED):
        how = ", blended into the video's rate" if kind == BLENDED else ""
        lines.append(f"Film: {facts['rate']:.3f} fps{how} ({sure})")
    else:
        lines.append("Kind: cannot tell" if kind == UNKNOWN else f"Kind: {kind} ({sure})")
    if kind != RESIZED:
        lines.append(f"Field order: {_ORDERS[facts['field_order']]}")
    parts = [f"{each['kind']} {each['first']}-{each['last']}" for each in facts["sections"]]
    more = f" and {len(parts) - MOST_SECTIONS} more" if len(parts) > MOST_SECTIONS else ""
    lines.append(f"Sections: {', '.join(parts[:MOST_SECTIONS])}{more}")
    if kind == FILM:
        cadence = ", ".join(f"{name} ({share:.0%})" for name, share in facts["cadence"].items() if share >= SLIGHT)
        lines.append(f"Telecine: {facts['telecine']}" + (f", cadence {cadence}" if cadence else ""))
        for key in ("breaks", "orphans", "torn_captions", "partly_combed"):
            found = f"{len(facts[key])}, at {ranges(facts[key])}" if facts[key] else "none"
            lines.append(f"{key.replace('_', ' ').capitalize()}: {found}")
    if facts["command"]:
        advice = command_line(facts["command"], windows=os.name == "nt")
    else:
        advice = _FOR_IMAGES if source.images and kind in (PROGRESSIVE, UNKNOWN) else _NOTHING_TO_RUN[kind]
    return [*lines, f"Run: {advice}"]


def run(arguments: argparse.Namespace) -> None:
    source = open_input(arguments)
    source.require_rate()
    found = diagnose(Check("inspect").video("INPUT", source.clip))
    if found.true_order:
        say(f"warning: {wrong_flag(found.true_order == 'tff')}")
    facts = _facts(source, found)
    if facts["command"]:
        facts["command"] += input_options(arguments)
    print(json.dumps(facts) if arguments.json else "\n".join(_summary(source, facts)), flush=True)
