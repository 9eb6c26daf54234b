import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from material import d2v_text
from vsfieldtools.formats import d2v, matches, overrides
from vsfieldtools.formats.text import LARGEST_FILE, FormatError, Text, read

SAMPLE = (
    "# générique\nfield = top\n1,6 ccp # intro\n3,4 -#fade\n\n7 h  \n2,3 PP 3\n8,9 # look again\n5 Q 2\n;9 p\n2 n\n"
)
PARSERS = [
    lambda text: overrides.parse_tfm(text, 50),
    lambda text: overrides.parse_tdecimate(text, 50),
    lambda text: matches.parse(text, 50),
    lambda text: d2v.untrimmed(text, 50),
    d2v.parse,
]
WORDS = [*"017,-+pclPfviQ#;=()9٣  \n\r", "49", "50", "ccp", "field", "top", "crc32", "[4]", "ff", "d2"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_overrides_as_people_write_and_save_them(tmp_path, encoding, ending):
    path = tmp_path / "a.ovr"
    path.write_bytes(SAMPLE.replace("7 h", "\t7\th").replace("\n", ending).encode(encoding))
    file = overrides.parse_tfm(read(path), 10)
    assert (file.matches, file.combed) == (b"\0cnpccph\0\0", b"\0\0\0--\0\0\0\0\0")
    assert (file.reference, file.unread.skipped) == (1, [9])
    assert [file.setting("PP", frame, 6) for frame in range(5)] == [6, 6, 3, 3, 6]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("50 c", "frames from 0 to 49"),
        ("9,3 c", "not after the last"),
        ("1 m 9", "mode from 0 to 7"),
        ("c 1", "a frame number"),
        ("1 c+", "matches"),
        ("field = top", "before the first match"),
    ],
)
def test_a_bad_line_is_named(line, message):
    with pytest.raises(FormatError, match=f"a.ovr, line 3: expected.*{message}"):
        overrides.parse_tfm(Text("a.ovr", f"0 p\n# two\n{line}"), 50)


def test_remarks_need_no_comment_sign_and_a_stray_character_is_skipped():
    lines = "1,2 - wallpaper trips it\n'\n3,4 p + really video\n5 Q 2 effects\n6 P 3 (a still)\n7 cn\tlook"
    file = overrides.parse_tfm(Text("", lines), 8)
    assert (file.matches, file.combed, file.setting("PP", 6, 6)) == (b"\0\0\0pp\0\0c", b"\0--\0\0\0\0\0", 3)
    assert (file.unread.skipped, file.unread.remarks) == ([2, 4], [1, 3, 5, 6])
    drops = overrides.parse_tdecimate(Text("", "0,2 +-+ intro\n`\n3 v credits"), 4)
    assert (drops.drops, drops.kinds, drops.unread.skipped, drops.unread.remarks) == (b"+-+\0", b"\0\0\0v", [2], [1, 3])


def test_long_files_and_patterns():
    lines = [f"{n} {'pc'[n % 2]}" for n in reversed(range(100000))] + ["0,99 " + "n" * 60 + "u"]
    file = overrides.parse_tfm(Text("", "\n".join(lines)), 100000)
    assert file.matches == b"n" * 60 + b"u" + b"n" * 39 + b"pc" * 49950


def test_binary_and_huge_files_are_refused(tmp_path):
    path = tmp_path / "title.vob"
    path.write_bytes(bytes(range(256)) * 9)
    with pytest.raises(FormatError, match="binary"):
        read(path)
    with path.open("wb") as stream:
        stream.truncate(LARGEST_FILE + 1)
    with pytest.raises(FormatError, match="64 MB"):
        read(path)


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(WORDS)).map("".join), st.booleans())
def test_any_text_parses_or_raises_our_error(content, as_project):
    text = Text("a.txt", "DVD2AVIProjectFile\nLocation=\n\n7 0 0 " * as_project + content)
    for parse in PARSERS:
        with contextlib.suppress(FormatError):
            assert parse(text) is not None


RECORDS = st.builds(
    matches.Record,
    st.sampled_from("pcnbu"),
    st.integers(0, 1),
    st.integers(0, 1),
    st.sampled_from([None, False, True]),
    st.booleans(),
    st.integers(-1, 256),
    st.sampled_from([(), (1, -1, 3), (1, 2, 3, 4, 5)]),
    st.just(80),
)


@given(st.dictionaries(st.integers(0, 49), RECORDS, min_size=1), st.integers(0, 2**32 - 1))
def test_a_match_file_reads_back_equal(records, crc):
    text = Text("", "\n".join(matches.match_lines(dict(sorted(records.items())), crc)))
    file = matches.parse(text, 50)
    assert (matches.stated_crc(text), file.duplicates) == (crc, {n for n in records if records[n].duplicate})
    for frame, record in records.items():
        code = chr(file.decisions.matches[frame])
        if code in "lh":
            assert (record.match, record.field) == ("c", "lh".index(code))
        else:
            same = record.field == file.decisions.reference
            assert record.match == (code if same else dict(zip("pcnbu", "bcupn", strict=True))[code])
        assert chr(file.decisions.combed[frame]) == {None: "\0", False: "-", True: "+"}[record.combed]


@pytest.mark.parametrize(
    "dialect",
    [
        ("DGIndexProjectFile16", 7, 0xD0, "ff"),
        ("DGIndexProjectFile13", 6, 0x90, "ff"),
        ("DGIndexProjectFile07", 6, 0x10, "50"),
        ("DGIndexProjectFile06", 5, 0x10, "9"),
        ("DVD2AVIProjectFile02", 5, 0, "9"),
        ("DVD2AVIProjectFile", 3, 0, "9"),
    ],
)
def test_every_d2v_dialect(dialect):
    assert d2v.parse(Text("", d2v_text([2, 3, 0, 1] * 6, *dialect))).flags == [2, 3, 0, 1] * 6


@given(st.lists(st.integers(0, 3), min_size=1, max_size=60))
def test_a_fixed_d2v_is_legal_and_reads_back_equal(flags):
    project = d2v.parse(Text("", d2v_text(flags).replace("\n", "\r\n")))
    fixed = d2v.fixed(flags)
    assert not d2v.illegal_transitions(fixed)
    assert d2v.with_flags(project, fixed).decode() == d2v_text(fixed).replace("\n", "\r\n")
    assert len(d2v.frames(fixed).pictures) == (2 * len(fixed) + sum(flag & 1 for flag in fixed)) // 2


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(8, 20)), min_size=1, max_size=12))
def test_fixing_edited_film_keeps_its_length(shots):
    flags = [(phase + k) % 4 for phase, length in shots for k in range(length)]
    assert abs(sum(flag & 1 for flag in d2v.fixed(flags)) - sum(flag & 1 for flag in flags)) <= 1
