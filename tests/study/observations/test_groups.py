import numpy as np

from ensloc.readers.observations import UNKNOWN, VerticalKind, observation_table
from ensloc.study.observations.groups import sharing_groups
from support.observed_fields import KM_PER_DEGREE


def groups_of(type_name, east_km, **columns):
    table = observation_table(
        type_names=[type_name],
        type=0,
        value=np.zeros(len(east_km)),
        error=1,
        longitude=np.array(east_km) / KM_PER_DEGREE,
        **{"latitude": 0} | columns,
    )
    return sharing_groups(table).tolist()


def test_duplicates_and_a_footprints_channels_stay_together():
    assert groups_of("AMSUA_TB", [0, 0, 0.01, 15, 15], channel=[1, 2, 1, 1, 2]) == [0, 0, 0, 1, 1]


def test_a_station_stays_together_wherever_it_goes():
    stations = [7, 7, 8, UNKNOWN, UNKNOWN]
    assert groups_of("ship", [0, 900, 5, 50, 60], station=stations) == [0, 0, 1, 2, 3]


def test_a_sonde_without_a_name_is_followed_as_it_drifts():
    east = [0, 12, 25, 40, 300, 310]
    assert groups_of("RADIOSONDE_TEMPERATURE", east) == [0, 0, 0, 0, 1, 1]
    assert groups_of("LAND_SFC_TEMPERATURE", east) == list(range(6))


def test_flights_without_names_are_followed_and_do_not_merge_where_they_cross():
    along = np.arange(-3, 4) * 75.0 + 20
    groups = groups_of(
        "ACARS_TEMPERATURE",
        [*along, *np.zeros(7)],
        latitude=np.array([*np.zeros(7), *along]) / KM_PER_DEGREE,
        time=np.tile(np.arange(7) * 5, 2).astype("datetime64[m]"),
        vertical=np.repeat([250, 300], 7),
        vertical_kind=VerticalKind.PRESSURE,
    )
    assert groups == [0] * 7 + [1] * 7
