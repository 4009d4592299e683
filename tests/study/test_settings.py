import pytest

from ensloc import InputError
from ensloc.study.settings import load_study
from support.needs import REPOSITORY

MINIMAL = "output: out\ninput:\n  path: a.nc\n"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my.yaml").write_text(text, encoding=encoding)
    return load_study(tmp_path / "my.yaml")


def test_defaults_and_paths_relative_to_the_file(tmp_path):
    study = load(tmp_path, MINIMAL + "levels:\nsampling:\n")
    assert (study.name, len(study.methods), study.cluster.kind) == ("my", 13, "local")
    assert study.resolve(study.output) == tmp_path / "out"


def test_levels_dates_and_home_as_people_write_them(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "me"))
    study = load(
        tmp_path, MINIMAL + "levels: [850 hPa, 70000Pa, '500', 2e2 mb]\nverify: 2016052903"
    )
    assert (study.levels, study.verify) == ((850, 700, 500, 200), ("20160529T0300",))
    assert load(tmp_path, MINIMAL + "verify: 2016-02-30").verify == ("20160230T0000",)
    study = load(tmp_path, MINIMAL + "levels: Native\ndomain: {mask: ~/land.nc}")
    assert (study.levels, study.reading.domain.mask.path) == ("native", f"{tmp_path}/me/land.nc")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_people_type_it(tmp_path, encoding):
    text = (
        MINIMAL + "name: Föhn\nmethods: [gc, Sec + All]\nverify: [2016052903, 2016-05-30 03:00]\n"
    )
    study = load(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert (study.name, study.methods) == ("Föhn", ("GC", "SEC+ALL"))
    assert study.verify == ("20160529T0300", "20160530T0300")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINIMAL + "level: [500]", "line 4: unknown key 'level'. Did you mean 'levels'"),
        (MINIMAL + "  memebrs: 3", "line 4: unknown key 'input.memebrs'. Did you mean 'members'"),
        (MINIMAL + "size: 40", "'size'. It belongs under 'sampling'"),
        (MINIMAL + "sampling: {size: 3}", "sampling.size is 3: .* 4"),
        (MINIMAL + "sampling: {size: true}", "sampling.size is True"),
        (MINIMAL + "sampling: 40", "sampling must hold keys"),
        (MINIMAL + "levels: [500 hPa, 2 km]", "all levels as pressures"),
        (MINIMAL + "levels: [500, 500]", "once"),
        (MINIMAL + "verify: 2\nwindow: 2", "yaml: verify must be less than window"),
        (MINIMAL + "verify: 0", "verify is 0"),
        (MINIMAL + "verify: [soon]", "'soon' is not a time"),
        (MINIMAL + "methods: [SINGEL]", "Did you mean 'SINGLE'"),
        (MINIMAL + "  lead: 3", "input.lead is 3: .*3h"),
        (MINIMAL + "  variables: {level: t}", "name of a dimension"),
        (MINIMAL + "cluster: {kind: oar}", "cluster.kind is 'oar'"),
        (MINIMAL + "cluster: {kind: slurm, wall_time: 5}", "Did you mean 'walltime'"),
        (MINIMAL + "cluster: {jobs: 2}", "unknown key 'cluster.jobs'"),
        (MINIMAL + "cluster: {kind: scheduler}", "address"),
        (MINIMAL + "schedule: {every: 5min, cron: '* * * * *'}", "not both"),
        (MINIMAL + "output: again", "line 4: .*duplicate key"),
        (MINIMAL + "\tlead: 3h", "line 4: there is a tab"),
        ("output: out\ninput:\n  path: {cycle}/a.nc", "line 3: .*quotes"),
        ("output: out\ninput: {lead: 3h}", "'input.path' is required"),
        ("", "'output' is required"),
        ("- a", "must hold keys"),
        (MINIMAL + "levels: [500 K]", "levels is .*hPa"),
        (MINIMAL + "verify: [05/06/2016]", "is not a time"),
        (MINIMAL + "  members: 5\n  min_members: 6", "min_members must not be above"),
        (MINIMAL + "  pressure_units: kg", "give Pa or hPa"),
        (MINIMAL + "stride: 2", "'stride'. It belongs under 'domain'"),
        pytest.param("#" * 200_000, "larger than 128 kB", id="long"),
        pytest.param("a: " + "[" * 5000, "line 1: it nests deeper", id="deep"),
        pytest.param(
            "a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
            "line 6: with its aliases",
            id="aliases",
        ),
        ("a: &a [*a]", "with its aliases"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
    ],
)
def test_mistakes_name_the_place_and_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as raised:
        load(tmp_path, text)
    assert "my.yaml" in str(raised.value)


@pytest.mark.parametrize("name", ["laptop", "operational"])
def test_the_example_studies_load(name):
    assert "{member}" in load_study(REPOSITORY / "deployments" / f"{name}.yaml").input.path
