"""Namelists as people type them are read as Fortran reads them, and edited in place."""

import codecs
from pathlib import Path

import f90nml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ensloc.core.errors import InputError
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.source import SourceText, read_source


def namelist(text):
    return NamelistFile(SourceText(Path("my.nml"), text))


def edited(text, key, value):
    file = namelist(text)
    file.set("g", key, value)
    return file.text


@pytest.mark.parametrize(
    "text",
    [
        "&g\n width = 0.25\n on = .true.\n/\n",
        "&G\n\tWIDTH\t=\t2.5D-1,\n\tON=T,\n/",
        "&g width=.25,on=.T./",
        "&f width=9 / &g width=.25,on=.T./",
        "&f\n/ ! &g width=9 /\n&e\n&end\t&g\n width = 0.25, on = T\n/\n",
        "It's free text, with a / in it.\n&g ! width = 9\n width = 25e-2 ! it's / 4\n on = true\n/",
        "$g\n width = 0.25, on = .TRUE.\n$end\n",
        "&g\n width = 9\n name = 'a/b!c &x'\n width = 0.25 on = t\n&END\n&g\n width = 7\n/\n",
        "!&g\n! width = 1\n!/\n&g\n width =\n   0.25\n on = .true.\n $MORE\n size = ${N}\n/\n",
    ],
)
def test_spellings(text):
    file = namelist(text)
    assert file.number("g", "width", None) == 0.25
    assert file.flag("G", "On", default=False) is True
    file.set("g", "width", "0.5")
    assert namelist(file.text).number("g", "width", None) == 0.5
    assert file.text.count("\n") == text.count("\n")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("a = 1, 2 3", {1: 1, 2: 2, 3: 3}),
        ("a = 2*5.0, , 7", {1: 5, 2: 5, 4: 7}),
        ("a = , 2", {2: 2}),
        ("a( 2 : 3 ) = 4, 5", {2: 4, 3: 5}),
        ("a(1:5:2) = 1, 3, 5", {1: 1, 3: 3, 5: 5}),
        ("a(:) = 1, 2", {1: 1, 2: 2}),
        ("a(3) = 1, 2", {3: 1, 4: 2}),
        ("a = 1, ! first\n 2\n A(1) = 9", {1: 9, 2: 2}),
    ],
)
def test_arrays(lines, expected):
    assert namelist(f"&g\n {lines}\n/\n").numbers("g", "a") == expected


def test_only_the_value_changes():
    text = "&g\n  Width   = 0.2,  ! since May\n  other = 1\n/\n&g\n  width = 3\n/\n"
    assert edited(text, "width", "0.75") == text.replace("0.2", "0.75")
    assert edited(text, "width", "2.0e-1") == text


def test_a_new_key_is_laid_out_like_its_neighbours():
    assert edited("&g\n\tab     = 1,\n /\n", "c", "2") == "&g\n\tab     = 1,\n\tc      = 2,\n /\n"
    assert edited("&g a=1 /\n", "c", "2") == "&g a=1 \n   c = 2\n/\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a = 1, 2, 3,", "a = 1, 9, 3,"),
        ("a(2) = 2, b = 1,", "a(2) = 9, b = 1,"),
        ("a = 3*1,", "a = 3*1,\n a(2) = 9,"),
        ("a = 1*, 2,", "a = 1*, 2,\n a(2) = 9,"),
        ("a = , 2,", "a = , 2,\n a(2) = 9,"),
        ("a(2) = 5,\n a(1:3) = 1, 2, 3,", "a(2) = 5,\n a(1:3) = 1, 9, 3,"),
    ],
)
def test_one_element(before, after):
    assert edited(f"&g\n {before}\n/\n", "a(2)", "9") == f"&g\n {after}\n/\n"


def test_a_scripts_variable_is_replaced_and_a_quoted_dollar_is_text():
    assert edited("&g a = 1, $A /", "a", "1") == "&g a = 1 /"
    assert namelist("&g a = '$A' /").texts("g", "a") == {1: "$A"}


def test_a_whole_array_starts_at_its_first_element():
    assert namelist(edited("&g a = , 2 /", "a", "7")).numbers("g", "a") == {1: 7}


def test_a_shorter_array_leaves_no_element_behind_and_keeps_comments():
    text = "&g\n a = 1, ! sondes\n     2 ! radar\n a(3) = 3,\n b = 1\n/\n"
    assert edited(text, "a", "7") == "&g\n a = ! sondes\n     7 ! radar\n b = 1\n/\n"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 4), st.lists(st.integers(0, 9), min_size=1, max_size=3))),
    st.integers(1, 6),
    st.sampled_from([", ", "\n", " ! note\n"]),
)
def test_another_reader_sees_the_element_changed_and_no_other(sections, index, separator):
    expected = {}
    lines = []
    for first, values in sections:
        expected |= dict(enumerate(values, first))
        lines.append(f"a({first}:{first + len(values) - 1}) = {', '.join(map(str, values))}")
    text = edited(f"&g\n{separator.join(lines)}\n/\n", f"a({index})", "77")
    group = f90nml.Parser()
    group.global_start_index = 1
    values = group.reads(text)["g"]["a"]
    read = {index: value for index, value in enumerate(values, 1) if value is not None}
    assert read == expected | {index: 77}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n&g\n a = 1\n&h\n/\n", "line 2: the group &g is not closed. End it with"),
        ("&g\n a = 1\n", "line 1: the group &g is not closed"),
        ("&g\n b = 'x\n a = 1\n c = 'y'\n/\n", "line 2: a quote opens here and is not closed"),
        ("&g\n a = 1\n b 2\n/\n", "line 3: 'b 2' is no assignment. Write KEY = VALUE"),
        ("&g\n a = 1,\n = 2\n/\n", "line 3: this = has no key"),
        ("&g\n\n a = wide\n/\n", "line 3: a is wide. Give it a number."),
        ("&g\n a = ${A}\n/\n", r"line 2: a is \$\{A\}. Give it a number."),
        ("&g\n a = 1, $A, 3\n/\n", r"line 2: a is 1, \$A, 3. Give it a number."),
        ("&g\n a = 99999999999*1\n/\n", "line 2: a is 99999999999"),
        ("&h\n/\n", "line 2: the file ends without a group &g. Add that group"),
    ],
)
def test_refusals_name_the_line(text, message):
    def read_and_edit():
        file = namelist(text)
        file.numbers("g", "a")
        file.set("g", "a", "2")

    with pytest.raises(InputError, match=f"my.nml, {message}"):
        read_and_edit()


@pytest.mark.parametrize(
    ("content", "written"),
    [
        (b"&g\r\n a = 1 ! 5\xb0\r\n/\r\n", b"&g\r\n a = 2 ! 5\xb0\r\n/\r\n"),
        (codecs.BOM_UTF8 + "&g\n a = 1 ! é\n/".encode(), "&g\n a = 2 ! é\n/".encode()),
        ("&g\r\n a = 1\r\n/\r\n".encode("utf-16"), b"&g\r\n a = 2\r\n/\r\n"),
    ],
)
def test_line_ends_and_foreign_bytes_stay(tmp_path, content, written):
    (tmp_path / "my.nml").write_bytes(content)
    source = read_source(tmp_path / "my.nml")
    assert source.encoded(edited(source.text, "a", "2")) == written


def test_what_is_no_text_is_refused(tmp_path):
    (tmp_path / "data.nc").write_bytes(b"CDF\x01\0\0\0")
    with pytest.raises(InputError, match="is not a text file"):
        read_source(tmp_path / "data.nc")
    with pytest.raises(InputError, match="Cannot read"):
        read_source(tmp_path)
