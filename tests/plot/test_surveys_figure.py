import io

import numpy as np
from matplotlib.quiver import Quiver

import jaxfield as jf
from jaxfield.fields._inversion.search import History


def fit(name, kind, stations, underground=False):
    stations = np.array(np.broadcast_arrays(*stations), float)
    ones = np.ones(stations.shape[1:])
    return jf.fields.DataFit(name, kind, underground, stations, ones, 0 * ones, ones, ones, 1.25)


def test_every_data_set_is_drawn_and_the_cuts_meet_both_bodies():
    edges, along = 10.0 * np.arange(11), np.linspace(0, 100, 6)
    mesh = jf.forward.Mesh(edges, edges, edges - 100)
    dense, magnetic = np.zeros((2, *mesh.shape))
    dense[7, 2, 3], magnetic[4, 6, 8] = 300, 1
    parts = {"amplitude": 5, "east": 3, "north": 0, "up": -4}
    models = {f"magnetization_{name}": size * magnetic for name, size in parts.items()}
    models |= {"density": dense, "rock_class": (dense > 0) * 1}
    fits = (
        fit("map", "gradient", (*np.meshgrid(along, along), 5)),
        fit("line $_$", "magnetic", (along, along, 5)),
        fit("hole", "gravity", (50, 50, -along), True),
    )
    history, classes = History.of([(0, 9.0, 2.0), (5, 1.0, 1.0)]), ("host", "_ore $_$")
    result = jf.fields.SurveysInversion(
        mesh, models, fits, (53.0, 90.0), classes, 1.0, 1.0, 1.0, history, True, "Done.", ()
    )
    figure = jf.plot.surveys_inversion(result)
    figure.savefig(io.BytesIO(), dpi=30)
    texts = {text.get_text().strip() for text in figure.findobj(lambda a: hasattr(a, "get_text"))}
    units = {"map": "Eötvös", "line $_$": "nT", "hole": "mGal"}
    assert {f"{name} ({unit}): chi²/N = 1.25" for name, unit in units.items()} <= texts
    assert {"At height −25 m", "At height −55 m", "Section at northing 25 m"} <= texts
    assert {"Section at easting 85 m", "height (m)", "Done.", *classes} <= texts
    arrows = {(round(q.U[0], 6), round(q.V[0], 6)) for q in figure.findobj(Quiver)}
    assert arrows == {(0.6, 0), (0.6, -0.8), (0, -0.8)}
