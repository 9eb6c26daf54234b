"""Frame lists and hints after a spreadsheet has had them, and the limits on any text file."""

import pytest

from vsfieldtools.formats import frame_lists, hints
from vsfieldtools.formats.text import LONGEST_LINE, MOST_LINES, FormatError, Text, read


@pytest.mark.parametrize(
    "content",
    [
        'frame_number,error\n"1,469",176.08\n12,3',
        "Tape 3;;\n;;\nerror;frame_number;\n176,08;1.469;\n3;12;",
        "sep=;\nframe;error\n1 469;176,08\n12,00;3",
        "note\tFrame\n\t1'469\nbad\t12",
        "frame_number\n1,469\n12",
        'Bad frames\n"1,469"\n12',
        "1.469\n12.0",
        "1\u202f469\n12",
        "1469,176.08\n12,3.5",
    ],
)
def test_a_list_reads_rightly(content):
    assert frame_lists.parse(Text("a", content), 5000) == {12, 1469}


@pytest.mark.parametrize(
    "content", ["1,469", "1 469", "1,469.00", "frame_number,error\n1,469,176.08", "frame_number;error\n1.000;176,08"]
)
def test_an_ambiguous_list_is_refused(content):
    with pytest.raises(FormatError, match=r"a, line \d: .* could be"):
        frame_lists.parse(Text("a", content), 5000)


@pytest.mark.parametrize(
    ("content", "frames"),
    [("100,102", [100, 101, 102]), ("1,069", [1069]), ("7,8\n1,100", range(1, 101)), ("1-2", [1, 2])],
)
def test_a_range_is_still_a_range(content, frames):
    assert frame_lists.parse(Text("a", content), 5000) == set(frames)


@pytest.mark.parametrize(
    "content",
    [
        "Reel 3\nframe x y\n1469 1,5 -2 ; by eye",
        "1,469\t1.5\t-2",
        "1 469\t1,5\t\u22122",
        "frame;x;y;score;limit\n1.469;1,500;-2,000;0;0\n;;;;",
        'frame,x,y\n"1,469",1.5,-2,,',
        "1469, 1.5, -2",
        "1469\t1.50E+00\t-2.00E+00",
    ],
)
def test_hints_read_rightly(content):
    assert hints.parse(Text("a", content), 5000) == {1469: hints.Hint(1.5, -2)}


@pytest.mark.parametrize("content", ["1,469,1.5,-2", "1.000;1;2"])
def test_ambiguous_hints_are_refused(content):
    with pytest.raises(FormatError, match="could be"):
        hints.parse(Text("a", content), 5000)


@pytest.mark.parametrize(
    ("content", "limit"),
    [("\n" * (MOST_LINES + 1), MOST_LINES), ("1\n" + "c" * 2 * LONGEST_LINE, LONGEST_LINE)],
    ids=["lines", "length"],
)
def test_too_many_lines_and_too_long_a_line_are_refused(written, content, limit):
    with pytest.raises(FormatError, match=f"limit of {limit}"):
        read(written(content))
