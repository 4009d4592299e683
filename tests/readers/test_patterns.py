import pytest

from ensloc import InputError
from ensloc.readers.patterns import Pattern


def found(folder, pattern, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [(match.cycle, match.member) for match in Pattern(pattern, folder).find()]


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{cycle}/mem{member}.nc", "2016052903/mem07.nc"),
        ("{cycle}/mem{member:02d}.nc", "20160529T0300/mem07.nc"),
        ("{member}/out_{cycle}", "07/out_2016-05-29_03:00:00"),
        ("{cycle:%Y/%m/%d}/t{cycle:%H}z.{member}", "2016/05/29/t03z.07"),
        ("fc_{cycle}*_m{member}", "fc_2016052903_01_m07"),
        ("{cycle:%y%j%H}{member}", "161500307"),
        ("{cycle}/m{member}/{cycle}_{member}.nc", "2016052903/m07/2016052903_7.nc"),
        ("**/a b+(c)/*_{cycle}.[mn]{member}", "x/y/a b+(c)/run_2016052903.m07"),
    ],
)
def test_fields(tmp_path, pattern, name):
    assert found(tmp_path, pattern, name) == [("20160529T0300", "07")]


def test_names_that_are_no_cycle_or_hidden_do_not_match(tmp_path):
    names = "latest/m1.nc", "2016139903/m1.nc", "2016052903/.m1.nc", "2016052903/m1.nc.part"
    assert found(tmp_path, "{cycle}/{member}.nc", *names) == []


def test_a_path_that_exists_is_not_a_pattern(tmp_path):
    assert found(tmp_path, "run[1]{x}.nc", "run[1]{x}.nc", "run1{x}.nc") == [(None, None)]


def test_the_studys_own_folder_is_not_a_pattern(tmp_path):
    assert len(found(tmp_path / "a[1]{b}*", "*.nc", "x.nc")) == 1


@pytest.mark.parametrize(("pattern", "message"), [("{mem}.nc", "{mem}"), ("{cycle:%b}", "%b")])
def test_unknown_fields(tmp_path, pattern, message):
    with pytest.raises(InputError, match=message):
        Pattern(pattern, tmp_path)
