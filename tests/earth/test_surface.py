import numpy as np
import pytest

from csemtk.earth.surface import Surface


def dome(easting, northing):
    return 2000 + 1e-5 * ((easting - 501_000) ** 2 + (northing - 6_502_000) ** 2)


def turned_grid(count, spacing=25.0):
    along, across = spacing * (np.indices((count, count)).reshape(2, -1) - count / 2)
    return 501_000 + 0.8 * along - 0.6 * across, 6_502_000 + 0.6 * along + 0.8 * across


@pytest.mark.parametrize("count", [60, 200])  # the larger is triangulated only where it is asked
def test_a_grid_is_interpolated_but_not_its_holes_or_beyond(count):
    easting, northing = turned_grid(count)
    kept = np.hypot(easting - 501_000, northing - 6_502_300) > 150
    surface = Surface(easting[kept], northing[kept], dome(easting, northing)[kept])
    east = np.linspace(500_400, 501_600, 50)
    # Linear interpolation errs by at most the curvature times the square of the cell.
    np.testing.assert_allclose(
        surface.at(east, 6_501_900), dome(east, 6_501_900), atol=0.004, rtol=0
    )
    assert np.isnan(surface.at([501_000, 511_000], 6_502_300)).all()


def test_scattered_points_are_met_exactly():
    easting, northing = np.random.default_rng(0).uniform(0, 5000, (2, 500)) + np.array(
        [[5e5], [6.5e6]]
    )
    depth = dome(easting, northing)
    np.testing.assert_allclose(Surface(easting, northing, depth).at(easting, northing), depth)
