"""The options that write frame lists."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import FORMS, compose

_MEANINGS = {"avisynth": "for AviSynth's ConditionalReader", "csv": "as CSV", "framesel": "for AviSynth's FrameSel"}


def add_lists(parser: argparse.ArgumentParser) -> None:
    for form, meaning in _MEANINGS.items():
        parser.add_argument(f"--output-{form}", type=Path, metavar="FILE", help=f"list the damaged frames {meaning}")


def named_lists(arguments: argparse.Namespace) -> dict[str, Path]:
    return {form: path for form in FORMS if (path := getattr(arguments, f"output_{form}"))}


def write_lists(
    lists: Mapping[str, Path],
    errors: Mapping[int, float],
    kinds: Mapping[int, str] | None = None,
    counts: str | None = None,
    *,
    or_print: bool,
) -> None:
    """If no list is named, the table may go to standard output."""
    for form, path in lists.items():
        with draft_of(path) as draft:
            draft.write_text(compose(form, errors, kinds, counts), "utf-8")
    if or_print and not lists:
        sys.stdout.write(compose("csv", errors, kinds, counts))
        sys.stdout.flush()
