import numpy as np

from ensloc.twin.filter.geometry import globe_geometry
from ensloc.twin.grids import Globe
from ensloc.twin.models.atmosphere import Atmosphere

FIELDS = [("T", 500.0)]
STATIONS = np.array([5])


def test_a_limited_area_has_classes_of_its_own_spacing_and_only_its_own_regions():
    latitude, longitude = np.mgrid[45:55:0.5, 0:15:0.75]
    area = Globe(latitude.ravel(), longitude.ravel(), FIELDS)
    geometry = globe_geometry(area, STATIONS, FIELDS, 600)
    assert 20 < geometry.class_width < 30
    assert geometry.regions == ["globe", "north"]


def test_the_atmosphere_has_classes_of_200_km():
    globe = Atmosphere(is_moist=False, hours=12, spin_up_days=1).grid
    assert globe_geometry(globe, STATIONS, FIELDS, 600).class_width == 200
