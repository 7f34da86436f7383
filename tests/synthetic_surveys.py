"""Noisy surveys over blocks that fit no mesh, for the inversions of several data sets."""

import numpy as np

from jaxfield import forward
from jaxfield.fields import DataSet

BLOCK = np.array([215, 430, 240, 415, -235, -70])
FIELD = {"intensity": 50_000, "inclination": 60, "declination": 15}
SPARSE = (*np.random.default_rng(5).uniform(0, 650, (2, 25)), 0.0)


def grid(height, count=14):
    line = np.linspace(0, 650, count)
    return (*np.meshgrid(line, line), height)


def _noisy(stations, clean, share, seed, **meaning):
    sigma = share * float(abs(clean).max())
    noise = np.random.default_rng(seed).normal(0, sigma, clean.shape)
    return DataSet(stations, np.asarray(clean) + noise, sigma, **meaning)


def gravity(stations=None, field="g_z", share=0.02, block=BLOCK):
    stations = grid(0.0) if stations is None else stations
    clean = forward.prism_gravity(stations, block, 400, field)
    return _noisy(stations, clean, share, sum(field.encode()), field=field)


def magnetic(direction=(60, 15), stations=None, share=0.01):
    stations = grid(30.0) if stations is None else stations
    b = forward.prism_magnetic(stations, BLOCK, forward.magnetization(0.05, 50_000, *direction))
    return _noisy(stations, forward.total_field_anomaly(b, 60, 15), share, 1, **FIELD)


def filled(mesh, block=BLOCK):
    """The share of each cell that the block takes."""
    axes = zip((mesh.easting, mesh.northing, mesh.upward), block.reshape(3, 2), strict=True)
    return np.einsum("i,j,k->kji", *(np.diff(e.clip(*ends)) / np.diff(e) for e, ends in axes))


def model_error(result, name="density", contrast=400):
    true, volumes = contrast * filled(result.mesh), result.mesh.volumes
    return np.sqrt((volumes * (result.models[name] - true) ** 2).sum() / (volumes * true**2).sum())


def offset(mesh, model):
    """In metres, from the block's middle to that of the cells above a quarter of the peak."""
    weights = np.where(model > model.max() / 4, model * mesh.volumes, 0).ravel()
    middle = np.average(mesh.prisms.reshape(-1, 3, 2).mean(-1), 0, weights)
    return np.linalg.norm(middle - BLOCK.reshape(3, 2).mean(-1))


def angle(first, second):
    one, other = (np.asarray(forward.magnetic_vector(1, *own)) for own in (first, second))
    return np.degrees(np.arccos(min(one @ other, 1)))
