"""Files of marked damage."""

import pytest

from vsfieldtools.formats import mark_lists
from vsfieldtools.formats.mark_lists import Mark
from vsfieldtools.formats.text import FormatError, Text


def parsed(content):
    return mark_lists.parse(Text("a", content), 2000, 720, 480)


@pytest.mark.parametrize(
    "content",
    [
        "1469 top 10 20 30 4 # missed\n\n5-6 both",
        'My tape\nframe,field,x,y,width,height\r\n"1,469",Top,10,20,30,4\r\n5 - 6,both,,,,',
        "1.469;top;10;20;30;4\n5\tboth\n6, both, 0, 0, 720, 480",
    ],
)
def test_marks_as_people_write_them(content):
    whole = [Mark((0, 1), 0, 0, 720, 480)]
    assert parsed(content) == {1469: [Mark((0,), 10, 20, 30, 4)], 5: whole, 6: whole}


@pytest.mark.parametrize(
    "line", ["1,469,top,1,2,3,4", "2000 top", "3 odd", "3 top 1 2 3", "3 top 0 1 9 1", "3 top 0 0 0 4", "#REF!,top"]
)
def test_a_bad_mark_is_placed(line):
    with pytest.raises(FormatError, match="a, line 2"):
        parsed(f"1 top\n{line}")


@pytest.mark.parametrize("line", ["about 469,top,1,2,3,4", "x5 both", "frame,field,y,x,width,height"])
def test_a_bad_first_mark_and_another_order_of_columns_are_no_titles(line):
    with pytest.raises(FormatError, match="a, line 1"):
        parsed(f"{line}\n1 top")
