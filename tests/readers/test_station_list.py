import pytest

from ensloc.core.errors import InputError
from ensloc.readers import station_list
from ensloc.readers.station_list import read_stations

PLAIN = "name,latitude,longitude\nMünchen,48.25,11.55\n#2,-7.97,-14.4\n"


def read(tmp_path, content):
    file = tmp_path / "sondes.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return [array.tolist() for array in read_stations(file)]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t").upper(),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "   "),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Sondes by latitude and longitude\n\n" + PLAIN.replace("\n", "\n,,\n# checked, twice\n"),
        'Lon (°E), Lat (deg),name\n"11,55","48,25","Munich, Bavaria"\n−14.4,−7.97,\n',
        "lat|lon\n48.25° N|11.55 E\n7.97S|14.4W",
    ],
)
def test_the_forms_that_people_save(tmp_path, content):
    assert read(tmp_path, content) == [[48.25, -7.97], [11.55, -14.4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header with the columns latitude and longitude"),
        ("48.25,11.55\n", "no header"),
        ("lat,longitude (°W)\n48,11\n", "no header"),
        ("lat,lon\n", "no stations"),
        ("lat,latitude,lon\n1,1,2\n", "more than one column for the latitude"),
        ("lat,lon\n48,25,11,55\n", "line 2: it has 4 values, but the header has 2"),
        ("title\nlat,lon\n\n48,11\n111,48\n", "line 5: the latitude is '111'"),
        ("lat,lon\n48\n", "line 2: the longitude is ''"),
        ("lat,lon\nnan,11\n", "the latitude is 'nan'"),
        ("lat,lon\n-48 S,11\n", "the latitude is '-48 S'"),
        ("lat,lon\n48 E,11 N\n", "the latitude is '48 E'"),
        ('lat,lon,name\n1,2,"Foo\n3,4,Bar\n', "Mend its quotes"),
        (PLAIN + "Total,40.28,-2.85\n", "line 4: 'Total' is no station"),
    ],
)
def test_what_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(station_list, "MOST_STATIONS", 1)
    with pytest.raises(InputError, match="2 stations, and the limit is 1"):
        read(tmp_path, PLAIN)
