from datetime import date, datetime

import pytest

from ensloc import InputError
from ensloc.core.cycles import parse_cycle


@pytest.mark.parametrize(
    "time",
    [
        2016052903,
        "201605290300",
        "20160529T0300",
        "2016-05-29T03",
        "2016052903Z",
        "2016/05/29 03:00",
        "2016.05.29 03",
        "29 May 2016 03 UTC",
        "May 29, 2016 3:00",
        "2016-05-29 03:00",
        "2016-05-29_03:00:00",
        "2016-05-29T03:00:00Z",
        "2016-05-29T05:00+02:00",
        datetime(2016, 5, 29, 3),
    ],
)
def test_spellings_of_one_time(time):
    assert parse_cycle(time) == "20160529T0300"


def test_a_date_is_its_midnight_and_model_calendars_are_allowed():
    assert parse_cycle(date(2016, 5, 29)) == "20160529T0000"
    assert parse_cycle("0001-02-30T12") == "00010230T1200"


@pytest.mark.parametrize("time", ["yesterday", "2016132903", "2016052925", "../..", ""])
def test_what_is_no_time(time):
    with pytest.raises(InputError, match="is not a time"):
        parse_cycle(time)
