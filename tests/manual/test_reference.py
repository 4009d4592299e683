import json
import re
import runpy

import pytest

import ensloc
from ensloc.cli.schema import FileKind, shipped_schema
from support.needs import REPOSITORY

TOOLS = REPOSITORY / "infra" / "manual"
REFERENCE = REPOSITORY / "docs" / "reference"


def test_the_generated_pages_are_those_of_the_code(monkeypatch):
    monkeypatch.syspath_prepend(TOOLS)
    pages = runpy.run_path(str(TOOLS / "write_reference.py"))["pages"]()
    assert len(pages) == 4
    for name, text in pages.items():
        assert (REFERENCE / name).read_text(encoding="utf-8") == text, "Run `make reference`."


def described_keys(schema):
    if isinstance(schema, dict):
        for key, of_key in schema.get("properties", {}).items():
            if "description" in of_key:
                yield key
        schema = list(schema.values())
    if isinstance(schema, list):
        for inner in schema:
            yield from described_keys(inner)


@pytest.mark.parametrize("kind", FileKind)
def test_every_key_has_a_row(kind):
    keys = set(described_keys(json.loads(shipped_schema(kind).read_text())))
    pages = {f"{kind}-keys.md", "study-keys.md"}  # the latter has the cluster's keys for both
    text = "".join((REFERENCE / page).read_text(encoding="utf-8") for page in pages)
    assert len(keys) > 40
    assert keys <= set(re.findall(r"^\| \[?`(\w+)`", text, re.MULTILINE))


def test_every_public_name_has_a_section():
    text = (REFERENCE / "python.md").read_text(encoding="utf-8")
    assert set(ensloc.__all__) <= set(re.findall(r"^## (\w+)", text, re.MULTILINE))


def test_every_cited_year_is_in_the_bibliography():
    """By the last name before it, which a second year for one paper would fail."""
    entries = (REFERENCE / "bibliography.md").read_text(encoding="utf-8").splitlines()
    pages = " ".join(page.read_text(encoding="utf-8") for page in REFERENCE.parent.rglob("*.md"))
    citation = r"([A-Z]\w+)(?:\s+et\s+al\.)?(?:'s)?(?:\s+\(((?:19|20)\d\d)\)|\s+((?:19|20)\d\d)\))"
    cited = {(name, year or other) for name, year, other in re.findall(citation, pages)}
    assert len(cited) > 15
    for name, year in cited - {("October", "2024")}:
        assert any(name in entry and f"{year}:" in entry for entry in entries), (name, year)
