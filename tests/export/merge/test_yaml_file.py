"""A YAML file's text follows its data, and nothing else in it changes."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from ensloc.core.errors import InputError
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile

TEXT = """\
# My filter
begin: &date 2020-12-14T21:00:00Z
_shared: &shared
    length: &length 5000e3   # in metres
    most:   1000
observers:
    -   name: 'sondes'  # first
        halo: *length
        tapers:
            - <<: *shared

    -   name: radiances
        tapers: [{length: 1, most: 2}]
        empty:
# The end
"""


def yaml_file(text=TEXT):
    return YamlFile(SourceText(Path("my.yaml"), text))


def test_a_value_changes_in_place():
    file = yaml_file()
    assert file.text == TEXT
    file.data["observers"][1]["tapers"][0]["length"] = 2.5
    file.data["observers"][1]["empty"] = "a: #b"
    assert file.text == TEXT.replace("length: 1,", "length: 2.5,").replace("y:", "y: 'a: #b'")


def test_what_shared_a_changed_anchor_keeps_its_value():
    file = yaml_file()
    file.data["_shared"]["length"] = 7
    file.data["observers"][0]["tapers"][0]["length"] = 7
    assert file.text == TEXT.replace("5000e3", "7").replace("*length", "5000000.0")


def test_additions_take_the_files_indentation():
    file = yaml_file()
    file.data["observers"][0]["tapers"][0]["length"] = 7
    file.data["observers"][0]["tapers"].append({"groups": ["common"]})
    added = "              length: 7\n            - groups: [common]\n"
    assert file.text == TEXT.replace("*shared\n", f"*shared\n{added}")


def test_a_repeated_key_stays():
    """mpas-jedi's test/testinput/letkf_3dloc.yaml has one."""
    text = "a:\n  x: 1\na:\n  x: 1\nb: 2\n"
    file = yaml_file(text)
    file.data["b"] = 3
    assert file.text == text.replace("2", "3")


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.data())
def test_any_edits_read_back(data):
    file = yaml_file(TEXT.replace("2020-12-14T21:00:00Z", "now"))
    for _ in range(data.draw(st.integers(1, 3))):
        container = data.draw(st.sampled_from(range(len(list(containers(file.data))))))
        container = list(containers(file.data))[container]
        value = data.draw(st.sampled_from(["1.5", "[1, 2]", "{a: {b: 1}}", "[{a: 1}]", "{}"]))
        value = YAML(typ="safe").load(value)
        keys = list(container) if isinstance(container, dict) else list(range(len(container)))
        action = data.draw(st.sampled_from(["add", "change", "remove"])) if keys else "add"
        if action == "remove":
            del container[data.draw(st.sampled_from(keys))]
        elif action == "change":
            container[data.draw(st.sampled_from(keys))] = value
        elif isinstance(container, dict):
            container["new"] = value
        else:
            container.append(value)
    assert YAML(typ="safe", pure=True).load(file.text) == file.data
    assert file.text.startswith("# My filter") or not file.data


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1\n", "line 2: .* Indent with spaces"),
        ("a: 1\nb: [1,\nc: {\n", "line 4: .* Mend the YAML"),
        ("a: 1\nb: {{ length }}\n", "line 2: .* If this is a template"),
        ("&assim_tools_nml\n cutoff = 1\n/\n", "line 1: this is no YAML file with keys"),
        ("a: &a [*a]\n", "nest without end"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        yaml_file(text)
