"""Maps on cartopy's axes, checked by their pixels. Nothing here needs a download."""

import cartopy.crs as ccrs
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import hurst_accessor as ha
from tests.helpers import doubtful, run_python

pytestmark = doubtful
NOISE, TIME = ha.fgn(120, 0.5, rng=0), np.arange(120)
DEGREES, ROTATED = ccrs.PlateCarree(), ccrs.RotatedPole(0, 40)
#: Longitude and latitude of a patch that rises, one that is doubtful, and a place with neither.
RISING, WANDERING, PLAIN = (-175, 65), (175, 45), (150, 55)


def cube(coords, lon, lat):
    """Series by their true place, on some grid."""

    def near(place):
        return ((abs((lon - place[0] + 180) % 360 - 180) < 13) & (abs(lat - place[1]) < 7))[
            ..., None
        ]

    walk = np.sin(TIME / 9 + np.cos(TIME / 14) ** 2) + NOISE / 100
    noise = NOISE - np.polyval(np.polyfit(TIME, NOISE, 1), TIME)
    walk -= np.polyval(np.polyfit(TIME, walk, 1), TIME)
    values = np.where(near(WANDERING), walk, noise + near(RISING) * TIME / 10)
    return xr.DataArray(values, coords, ("y", "x", "time"))


def regular(lon):
    lat = np.arange(90.0, -91, -5)
    return cube({"y": lat, "x": lon}, *np.meshgrid(lon, lat)).rename(y="lat", x="lon")


def projected(crs, x, y, **units):
    lon, lat, _ = DEGREES.transform_points(crs, *np.meshgrid(x, y)).transpose(2, 0, 1)
    coords = {"x": x, "y": y, "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    return cube(coords, lon, lat)


def polar():
    metres = np.arange(-6.125e6, 6.2e6, 3.5e5)
    return projected(ccrs.NorthPolarStereo(), metres, metres)


GRIDS = {
    "0 to 360": lambda: (regular(np.arange(0.0, 360, 5)), None),
    "-180 to 180": lambda: (regular(np.arange(-180.0, 180, 5)), DEGREES),
    "across the date line": lambda: (regular(np.r_[130:180:5, -180:-130:5] * 1.0), None),
    "the same, sorted": lambda: (regular(np.r_[-180:-130:5, 130:180:5] * 1.0), None),
    "2-D, around the pole": lambda: (polar(), None),
    "its own metres": lambda: (polar(), ccrs.NorthPolarStereo()),
    "a rotated pole": lambda: (
        projected(ROTATED, np.arange(-30.0, 30, 2), np.arange(-20.0, 36, 2)),
        ROTATED,
    ),
}


def drawn(array, projection, **options):
    figure = Figure((9, 6), dpi=130)
    ax = figure.add_subplot(projection=projection)
    style = {"null": "white", "cycles": False, "vmin": -0.1, "vmax": 0.1}
    return array.hurst.plot("trend_test", ax=ax, **style | options)


def pixels_at(ax, *places):
    """The colours within three degrees of each place."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    image, near = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255, np.mgrid[-3:3:30j, -3:3:30j]
    for lon, lat in places:
        points = ax.projection.transform_points(DEGREES, lon + near[0], lat + near[1])
        x, y = ax.transData.transform(points[..., :2].reshape(-1, 2)).astype(int).T
        yield image[y, x]


@pytest.mark.slow
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "projection",
    [ccrs.Robinson(), ccrs.PlateCarree(180), ccrs.Orthographic(180, 60)],
    ids=lambda crs: type(crs).__name__,
)
def test_cells_and_marks_land_in_place(grid, projection):
    array, transform = GRIDS[grid]()
    ax = drawn(array, projection, transform=transform)
    ax.set_global()
    rising, wandering, plain, far = pixels_at(ax, RISING, WANDERING, PLAIN, (100, 65))
    red, green, _ = np.median(rising, axis=0)
    assert red > green + 0.25
    assert (rising[:, 0] < 0.75 * red).any(), "no dots"
    assert np.median(wandering) > 0.8 > 0.7 > wandering.min(), "no hatching"
    assert plain.min() > 0.9
    assert np.ptp(far, axis=1).max() < 0.05


@pytest.mark.parametrize("grid", ["0 to 360", "2-D, around the pole"])
def test_cells_on_the_edge_of_the_map_leave_no_streak(grid):
    """All the slopes are far from zero, which bends the scale of colours."""
    array = GRIDS[grid]()[0] + xr.DataArray(TIME, dims="time")
    ax = drawn(array, ccrs.Robinson(), vmin=None, vmax=None)
    red = [np.median(one[:, 0]) for one in pixels_at(ax, RISING, PLAIN, (100, 65), (-100, 65))]
    assert red[0] < red[1] == red[2] == red[3]


def test_a_region_across_the_date_line_stays_in_one_piece():
    for lon, ends in (
        (np.r_[-180:-130:5, 130:180:5], (130, 225)),
        (np.r_[0:30:5, 340:360:5], (-20, 25)),
    ):
        assert drawn(regular(lon * 1.0), None).get_xlim() == (ends[0] - 2.5, ends[1] + 2.5)


def test_a_transform_alone_makes_its_own_axes():
    ax = polar().hurst.plot("trend_test", null="white", transform=ccrs.NorthPolarStereo())
    assert ax.projection == ccrs.NorthPolarStereo()


def test_refusals():
    metres = polar().drop_vars(["lon", "lat"])
    for array in (metres, metres.rename(x="rlon", y="rlat")):
        with pytest.raises(ValueError, match=r"not longitude and latitude.*transform="):
            drawn(array, ccrs.Robinson())
    with pytest.raises(ValueError, match="is for a map"):
        drawn(metres[0, 0], ccrs.Robinson())
    with pytest.raises(TypeError, match="needs an ax with a projection"):
        drawn(metres, None, transform=DEGREES)


@pytest.mark.slow
def test_cartopy_is_optional():
    run_python(
        """
        import sys, xarray as xr, hurst_accessor as ha
        values = ha.fgn(100, 0.5, (2, 2), rng=0)
        xr.DataArray(values, dims=("lat", "lon", "time")).hurst.plot("auto")
        assert "cartopy" not in sys.modules
    """,
        MPLBACKEND="Agg",
    )
