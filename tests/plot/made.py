"""Synthetic results to draw, made without any inversion."""

import numpy as np
import xarray as xr

import jaxfield as jf
from jaxfield.fields._inversion.search import History
from jaxfield.fields._uncertainty.records import Ensemble

EAST, NORTH = 512_000.0, 7_456_000.0
HISTORY = History.of([(0, 90.0, 2.0), (5, 1.0, 1.7)])


def mesh_of(cell=50.0):
    """20 by 16 cells with padding, and layers that thicken down to 130 cells' depth."""
    padding = np.array([2.0, 5, 10])
    east, north = (
        origin + cell * np.concatenate([-padding[::-1], np.arange(count + 1), count + padding])
        for origin, count in ((EAST, 20), (NORTH, 16))
    )
    return jf.forward.Mesh(east, north, -cell * np.r_[130, 60, 25, 12, 8:-1:-1])


def blob(mesh, east, north, up, size=80.0):
    z, y, x = np.meshgrid(*mesh.centres[::-1], indexing="ij")
    return np.exp(
        -((x - EAST - east) ** 2 + (y - NORTH - north) ** 2 + (z - up) ** 2) / size**2 / 2
    )


def stations_of(cell=50.0):
    east, north = np.meshgrid(cell * np.arange(21), cell * np.arange(17))
    return np.array([EAST + east.ravel(), NORTH + north.ravel(), 0 * east.ravel()])


def bump(x, y, size=200.0):
    return np.exp(-((x - np.mean(x)) ** 2 + (y - np.mean(y)) ** 2) / size**2)


def fit_of(stations, name="", kind="gravity", underground=False):
    stations = np.array(np.broadcast_arrays(*stations), float)
    noise = 0.02 * np.random.default_rng(0).normal(size=stations.shape[1:])
    values = bump(*stations[:2]), 0 * noise, noise, 0.02 + 0 * noise
    return jf.fields.DataFit(name, kind, underground, stations, *values, 1.0)


def ending_of(fit, message="Done."):
    values = fit.predicted, fit.regional, fit.residual, fit.sigma
    return *values, 1.0, 1.0, 1.7, HISTORY, True, message, ()


def ensemble_about(values, spread):
    draws = values + spread * np.random.default_rng(0).normal(size=(39, *values.shape))
    return Ensemble(draws, np.ones(39, bool))


def contact_of(stations, message="Done."):
    """A basin that is deepest 300 m east of the first node, and 500 m north of it."""
    east, north = (np.unique(line) for line in stations[:2])
    x, y = np.meshgrid(east - east[0], north - north[0])
    depth = 20 + 60 * np.exp(-((x - 300) ** 2 + (y - 500 * (len(north) > 1)) ** 2) / 200**2)
    nodes, depth = ((east, north), depth) if len(north) > 1 else ((east,), depth[0])
    ending = ending_of(fit_of(stations), message)
    return jf.fields.ContactInversion(nodes, -depth, 0 * depth, *ending, ensemble_about(depth, 4))


def grid_of(values, units="nT", cell=10.0):
    north, east = (cell * np.arange(count) for count in values.shape)
    axes = {"northing": NORTH + north, "easting": EAST + east}
    return xr.DataArray(values, axes, attrs={"units": units})


def refraction_of():
    x = EAST + np.linspace(0, 240, 25)
    shots, receivers = (part.ravel() for part in np.meshgrid(x[::8], x, indexing="ij"))
    times, tops = abs(shots - receivers) / 1500, np.array([592 + np.sin(x / 30), 585 + 0 * x])
    speeds, layer = np.array([400.0, 2000, 2050]), 0 * times
    found = jf.seismic.Refraction(
        x, 600 + 0 * x, tops, speeds, tops > 592, times, layer, 0, 1, True
    )
    return found, (shots, 600.0), (receivers, 600.0), times
