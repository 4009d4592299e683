import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

from ensloc.cli import app
from ensloc.cli.demo.folder import _STUDY
from ensloc.cli.schema import FileKind, shipped_schema
from ensloc.core.errors import InputError
from ensloc.study.settings import load_study
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.presets import PRESETS

ROOT = Path(__file__).parents[2]
LOAD = {"study": load_study, "experiment": load_experiment}
NEEDED = {"study": "output: out\ninput: {path: a.nc}\n", "experiment": "seed: 0\n"}


@pytest.fixture
def ensloc(monkeypatch):
    monkeypatch.setattr("ensloc.cli.session._prepare_process", lambda verbose: None)
    return lambda *arguments: CliRunner().invoke(app, arguments, prog_name="ensloc")


def complaints(kind, text):
    schema = json.loads(shipped_schema(kind).read_text())
    keys = YAML(typ="safe").load(text)
    as_editors_read = json.loads(json.dumps(keys, default=str))
    return [error.message for error in Draft202012Validator(schema).iter_errors(as_editors_read)]


def loaded(kind, text, folder):
    """The keys that a file needs are added where the text lacks them."""
    needed = [line for line in NEEDED[kind].splitlines() if f"\n{line[:5]}" not in f"\n{text}"]
    whole = "\n".join([*needed, text])
    (folder / "file.yaml").write_text(whole)
    try:
        return whole, LOAD[kind](folder / "file.yaml")
    except InputError:
        return whole, None


@pytest.mark.parametrize("kind", FileKind)
def test_the_shipped_schema_is_the_models(kind, ensloc):
    printed = json.loads(ensloc("schema", kind).stdout)
    Draft202012Validator.check_schema(printed)
    assert json.loads(shipped_schema(kind).read_text()) == printed, "Run `make reference`."


@pytest.mark.parametrize("kind", FileKind)
def test_every_key_says_what_it_means(kind):
    schema = json.loads(shipped_schema(kind).read_text())
    for section in [schema, *schema["$defs"].values()]:
        for key, keys_schema in section.get("properties", {}).items():
            is_passed_on = keys_schema == {}
            assert is_passed_on or key == "kind" or keys_schema.get("description"), key


def test_no_example_that_ensloc_takes_is_flagged(tmp_path):
    pages = "\n".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    examples = [_STUDY, *re.findall(r"```yaml[^\n]*\n(.*?)```", pages, re.DOTALL)]
    examples += [file.read_text() for file in [*PRESETS.values(), *ROOT.glob("deployments/*.yaml")]]
    taken = 0
    for example in examples:
        for kind in FileKind:
            whole, settings = loaded(kind, example, tmp_path)
            if settings:
                taken += 1
                assert complaints(kind, whole) == [], whole
    assert taken > 20


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("study", "analysis:\nm15:\nwindow:"),
        ("study", "methods: single, gc\nlevels: [850 hPa, 500]\nverify: [2016052903]"),
        ("study", "input: {path: a.nc, vertical: Height above ground, variables: [t], lead: 0}"),
        ("study", "analysis: {static: nmc.nc, observations: {kind: points, levels: 250}}"),
        ("study", "name: 2016\ndomain: {mask: land.nc}\ncluster: {workers: 2}"),
        ("study", "cluster: {kind: pbs, cores: 4, memory: 8GB, job-extra-directives: [-V]}"),
        ("experiment", "preset: dry-core\nmodel: {hours: 6}\nobservations: {stations: 50}"),
        ("experiment", "members: 10\ninflation: {fixed: 1.1}"),
    ],
)
def test_loose_spellings_are_not_flagged(kind, text, tmp_path):
    whole, settings = loaded(kind, text, tmp_path)
    assert settings
    assert complaints(kind, whole) == []


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("study", "metods: [GC]"),
        ("study", "analysis: {members: 2}"),
        ("study", "analysis: {members: many}"),
        ("study", "analysis: {observations: [{kind: points}]}"),
        ("study", "analysis: {current: {horizontal_half_width: -1}}"),
        ("study", "input: {path: a.nc, lead: 3}"),
        ("study", "cluster: {kind: slurm, corse: 4}"),
        ("experiment", "preset: nowhere"),
        ("experiment", "model: {kind: lorenz96, hours: 6}"),
    ],
)
def test_mistakes_are_flagged(kind, text, tmp_path):
    whole, settings = loaded(kind, text, tmp_path)
    assert settings is None
    assert complaints(kind, whole)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("study", "sampling: {size: [20, 40], seed: 3}\nverify: 2\nwindow: 9\nname: 2016"),
        ("study", "verify: 2016052903\nanalysis: {members: 30}\ncluster: {dashboard: 8787}"),
        ("study", "m15: {pairs: 50, class_width: 2.5}\ndomain: {latitude: [-10, 10], border: 0}"),
        ("experiment", "members: [10, 20]\nmodel: {kind: speedy, hours: 6}"),
    ],
)
def test_a_number_may_be_in_quotes(kind, text, tmp_path):
    quoted = re.sub(r"(?<=[ \[])(-?[\d.]+)", r'"\1"', text)
    assert quoted != text
    whole, settings = loaded(kind, quoted, tmp_path)
    assert settings
    assert settings == loaded(kind, text, tmp_path)[1]
    assert complaints(kind, whole) == []


def test_text_stays_text_beside_a_quoted_number(tmp_path):
    text = 'name: "007"\ncluster: {kind: slurm, jobs: "2", cores: "8", account: "0042"}'
    _, study = loaded("study", text, tmp_path)
    assert (study.name, study.cluster.jobs) == ("007", 2)
    assert study.cluster.jobqueue_options == {"cores": 8, "account": "0042"}


def test_the_shell_completes_commands(ensloc, monkeypatch):
    monkeypatch.setenv("_ENSLOC_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "ensloc exp")
    monkeypatch.setenv("COMP_CWORD", "1")
    assert sorted(ensloc().stdout.split()) == ["experiment", "export"]
