"""What an inversion of several surveys returns."""

import dataclasses

from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.fields._inversion.search import History
from jaxfield.fields._uncertainty.records import Ensemble
from jaxfield.findings import WithFindings
from jaxfield.forward import Mesh


@record
class DataFit:
    """How a model fits one data set. Values are in mGal, Eötvös or nT, in the shape of its data.

    Attributes:
        name: The data set's.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`.
        underground: Whether its stations were taken to lie in boreholes or tunnels.
        coordinates: The stations' `(easting, northing, upward)` in metres, along a leading axis.
        predicted: The model's field plus `regional`.
        regional: This data set's own level or trend, at the stations.
        residual: The data less `predicted`.
        sigma: The standard errors that were used.
        misfit: Its own chi²/N.
    """

    name: str = static()
    kind: str = static()
    underground: bool = static()
    coordinates: Floats
    predicted: Floats
    regional: Floats
    residual: Floats
    sigma: Floats
    misfit: float


@record
class SurveysInversion(WithFindings):
    """Models on one mesh, and how well they fit each data set.

    Attributes:
        mesh: The cells, padding included.
        models: Arrays `[upward, northing, easting]` by name, zero in inactive cells. Gravity gives
            `"density"`, a contrast in kg/m³. Magnetics gives `"susceptibility"` in SI; or, where
            the magnetization is not taken to be induced, `"magnetization_east"`, `"_north"`,
            `"_up"` and `"_amplitude"` in A/m, with `"magnetization_inclination"` and
            `"_declination"` in degrees. Rock classes give `"rock_class"`: each cell's index into
            `class_names`.
        fits: One for each data set, in their order.
        direction: `(inclination, declination)` in degrees of a magnetization that is not taken to
            be induced: the one that was fitted, or that of the summed moments of the cells above a
            quarter of the peak amplitude. Declinations count from the northing axis.
        class_names: Of the rock classes, if any were given.
        misfit: chi²/N of all the data together.
        target: The misfit that was sought.
        alpha: The stabilizer's weight.
        history: The path that led here.
        converged: Whether the target was reached, and no data set is left far above it.
        message: How it ended, and what to try if it ended badly.
        notes: What was chosen or assumed, in sentences, and the `findings` among them.
        resolved: For `"density"`, `"susceptibility"` or `"magnetization_amplitude"`, how far the
            data, and not the regularization, set the model about each cell, from 0 to 1. It is
            empty until the run has ended.
        ensembles: By the same names, draws from the posterior, if they were asked for.
    """

    mesh: Mesh
    models: dict[str, Floats]
    fits: tuple[DataFit, ...]
    direction: tuple[float, float] | None
    class_names: tuple[str, ...] = static()
    misfit: float
    target: float
    alpha: float
    history: History
    converged: bool = static()
    message: str = static()
    notes: tuple[str, ...] = static()
    resolved: dict[str, Floats] = dataclasses.field(default_factory=dict)
    ensembles: dict[str, Ensemble] = dataclasses.field(default_factory=dict)
