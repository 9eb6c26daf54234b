"""Rows of numbers, as they are after a spreadsheet has had them."""

import csv
import re
from collections.abc import Sequence

from vsfieldtools.formats.text import Text

MOST_TITLES = 5  # Lines that may stand above the numbers.
_PLAIN = re.compile(r"([0-9]{1,9})(?:[.,](?:0{1,2}|0{4,}))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.' \u00a0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})?(?P<zeros>(?!\1)[.,]0+)?")
_NO_DECIMALS = re.compile(r"([0-9]{1,9})[.,]000")
_NUMERIC = re.compile(r"""["']?\s*[-+]?[0-9]""")


def cells(line: str, separator: str) -> list[str]:
    """Without quotes, outer spaces, and the empty cells at the end."""
    try:
        found = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]
    while found and not found[-1]:
        found.pop()
    return found


def separator_in(line: str) -> str | None:
    return next((mark for mark in "\t;," if mark in re.sub(r'"[^"]*"', "", line)), None)


def split_titles(lines: Sequence[tuple[int, str]]) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The titles and headers at the top, and the rest. A file of nothing but words has no titles."""
    rows = [(number, line) for number, line in lines if line.strip(',;\t" ')]
    first = next((k for k, (_, line) in enumerate(rows[: MOST_TITLES + 1]) if _NUMERIC.match(line)), 0)
    return rows[:first], rows[first:]


def ambiguous(text: Text, line: int, word: str, readings: str) -> Exception:
    return text.error(line, f"{word!r} could be {readings}; save the file without thousands separators")


def frame_number(text: Text, line: int, cell: str) -> int | None:
    """The whole number in a cell, which may have thousands separators or decimals that are 0."""
    grouped, whole = _GROUPED.fullmatch(cell), _PLAIN.fullmatch(cell) or _NO_DECIMALS.fullmatch(cell)
    if grouped and whole:
        raise ambiguous(text, line, cell, f"frame {whole[1]} or {whole[1]}000")
    if grouped:
        return int(re.sub("[^0-9]", "", cell.removesuffix(grouped["zeros"] or "")))
    return int(whole[1]) if whole else None
