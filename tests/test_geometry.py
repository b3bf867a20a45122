import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from analysis import InputError
from analysis.geometry import EARTH_RADIUS, Projection, coordinates, distance, wrap_longitude

SPHERE = pyproj.Geod(a=EARTH_RADIUS * 1000, f=0)
CENTRES = [(-121.88, 37.04), (179.9, -17.0), (20.0, 88.0), (0.0, 0.0)]


def scattered(centre, reach):
    """Positions at known azimuths and distances from `centre`."""
    rng = np.random.default_rng(0)
    azimuth, km = rng.uniform(-180, 180, 200), rng.uniform(0.001, reach, 200)
    lon, lat, _ = SPHERE.fwd(*np.tile(centre, (200, 1)).T, azimuth, km * 1000)
    return lon, lat, np.radians(azimuth), km


@pytest.mark.parametrize("centre", CENTRES)
def test_distance_is_the_geodesic_of_the_sphere_and_near_that_of_wgs84(centre):
    lon, lat, _, km = scattered(centre, 19_000)
    assert_allclose(distance(lon, lat, centre), km, rtol=1e-10)
    metres = pyproj.Geod(ellps="WGS84").inv(*np.tile(centre, (200, 1)).T, lon, lat)[2]
    assert_allclose(distance(lon, lat, centre), metres / 1000, rtol=0.006)  # The flattening.


def test_distance_to_the_point_itself_and_to_its_antipode():
    assert_allclose(distance([10, -170], [45, -45], (10, 45)), [0, np.pi * EARTH_RADIUS])


@pytest.mark.parametrize("centre", CENTRES)
def test_projection_keeps_distance_and_azimuth_and_inverts(centre):
    lon, lat, azimuth, km = scattered(centre, 1500)
    x, y = Projection(*centre).to_km(lon, lat)
    assert_allclose([x, y], [km * np.sin(azimuth), km * np.cos(azimuth)], atol=1e-6)
    assert_allclose(Projection(*centre).to_degrees(x, y), [lon, lat], atol=1e-8)


@pytest.mark.parametrize(("km", "excess"), [(500, 0.001), (1000, 0.004)])
def test_projection_stretches_as_documented(km, excess):
    lon, lat = Projection(10, 45).to_degrees([km, km], [-0.5, 0.5])
    true = SPHERE.inv(lon[0], lat[0], lon[1], lat[1])[2] / 1000
    assert 1 / true - 1 == pytest.approx(excess, rel=0.05)


@pytest.mark.parametrize("shape", [(), (1,), (2, 3), (0,)])
def test_projection_keeps_shapes(shape):
    x, y = Projection(10, 45).to_km(np.full(shape, 11.0), 46)
    assert x.shape == y.shape == Projection(10, 45).to_degrees(x, y)[0].shape == shape


def test_longitudes_from_0_to_360_are_the_same_places():
    assert_allclose(Projection(-122, 37).to_km(239, 38), Projection(-122, 37).to_km(-121, 38))


def test_centre_is_right_across_the_antimeridian_and_ignores_row_order():
    assert Projection.around([179, -177], [0, 0]) == Projection(-179, 0)
    lon, lat, *_ = scattered(CENTRES[0], 500)
    assert Projection.around(lon, lat) == Projection.around(lon[::-1], lat[::-1])


def test_wrap_longitude():
    assert wrap_longitude([190, -190, 360, -121.88]).tolist() == [-170, 170, 0, -121.88]
    assert wrap_longitude([-179, 178], centre=179).tolist() == [181, 178]


@pytest.mark.parametrize(
    ("lon", "lat"), [(37, -122), (np.nan, 0), (0, np.nan), (np.inf, 0), ("x", 0), ([1, 2], [1] * 3)]
)
def test_impossible_positions_are_refused(lon, lat):
    with pytest.raises(InputError):
        coordinates(lon, lat)
