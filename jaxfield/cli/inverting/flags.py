"""The flags of `jaxfield invert`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.declaring import Number, Text, argument, flag, flag_group
from jaxfield.cli.shared.several_surveys import SeveralSurveyFlags

_BY_PROPERTY = "In a joint inversion name the property, as in density=500,susceptibility=0.2."


@flag_group
class Flags(SeveralSurveyFlags):
    file: surveys.SurveyFile
    more_files: Annotated[
        list[Path] | None, argument("Further surveys or components, to invert together with it.")
    ] = None
    trend: Annotated[
        Text,
        flag(
            "Data",
            "Degree of the regional trend that each data set gets, or 'none'; or one per data set, "
            "as 1,0. Default: 1; none for UBC files and contacts.",
        ),
    ] = None
    mesh: Annotated[Path | None, flag("Mesh", "A UBC-GIF mesh, in place of a designed one.")] = None
    mesh_unit: Annotated[Text, flag("Mesh", "That mesh's unit, such as ft. Default: m.")] = None
    cell_size: Annotated[Number, flag("Mesh", "The width of the core's cells, in metres.")] = None
    depth: Annotated[Number, flag("Mesh", "How far down the mesh reaches, in metres.")] = None
    memory: Annotated[
        Number, flag("Mesh", "What the operator may take, in GB. A mesh is designed for 2.")
    ] = None
    matrix_free: Annotated[bool, flag("Mesh", "Store no matrix. Very slow.", "--matrix-free")] = (
        False
    )
    path: Annotated[
        Literal["fft", "planes", "stored"] | None,
        flag("Mesh", "Of the operator. Default: the fastest."),
    ] = None
    checkpoint_every: Annotated[
        float, flag("Run", "Seconds between saves, from which a killed run resumes.", min=0)
    ] = 60.0
    geoh5: Annotated[
        bool, flag("Run", "Also write model.geoh5. It needs the extra geoh5.", "--geoh5")
    ] = False
    lower: Annotated[
        Text,
        flag(
            "Model",
            "The lower bound, in kg/m³, SI or A/m: a value or a model file. Magnetic default: 0; "
            f"-inf lifts it. {_BY_PROPERTY}",
            metavar="VALUE|FILE",
        ),
    ] = None
    upper: Annotated[
        Text, flag("Model", "The upper bound, given in the same way.", metavar="VALUE|FILE")
    ] = None
    stabilizer: Annotated[
        Literal["smooth", "compact"] | None,
        flag(
            "Model",
            "The regularization: smooth gives gradual changes, and compact gives small bodies with "
            "sharp edges. Default: smooth; with --classes, compact.",
        ),
    ] = None
    norms: Annotated[
        Text,
        flag(
            "Model",
            "Powers from 0 to 2 of the model and of its gradients to the east, north and up. "
            "Smooth is 2,2,2,2 and compact 0,1,1,1; these take the place of --stabilizer.",
            metavar="MODEL,EAST,NORTH,UP",
        ),
    ] = None
    weighting: Annotated[
        Literal["sensitivity", "depth"],
        flag("Model", "What keeps bodies from rising to the surface."),
    ] = "sensitivity"
    smoothing_length: Annotated[
        Text,
        flag("Model", "In metres: one, or east,north,up such as 200,200,50. Default: two cells."),
    ] = None
    reference_model: Annotated[
        Text,
        flag(
            "Model",
            "What the model is drawn toward: a value in kg/m³ or SI, or a model file, whose mesh "
            "is then used. Default: 0, or the first rock class.",
            metavar="VALUE|FILE",
        ),
    ] = None
    start: Annotated[
        Text,
        flag(
            "Model",
            "The model to begin from, given in the same way. For a contact: a height in metres, or "
            "the contact.nc of an earlier run.",
            metavar="VALUE|FILE",
        ),
    ] = None
    magnetization: Annotated[
        Literal["induced", "vector", "direction"],
        flag(
            "Magnetization",
            "induced finds the susceptibility. For remanence, vector finds each cell's own "
            "magnetization, and direction finds one direction and each cell's amplitude.",
        ),
    ] = "induced"
    demagnetization: Annotated[
        bool,
        flag(
            "Magnetization",
            "Include self-demagnetization, which matters above about 0.1 SI. It is slower.",
            "--demagnetization",
        ),
    ] = False
    coupling: Annotated[
        Literal["cross-gradient", "classes", "none"] | None,
        flag(
            "Joint inversion",
            "What ties density to the magnetic property. Default: the rock classes if they are "
            "given, and else cross-gradient, which has both change in the same directions.",
        ),
    ] = None
    coupling_weight: Annotated[
        float, flag("Joint inversion", "The cross-gradients' strength, as a multiple of the usual.")
    ] = 1.0
    samples: Annotated[
        list[Path] | None,
        flag(
            "Geology",
            "A table of drill-hole intervals or samples, which the model must honour. Repeat the "
            "flag for several.",
        ),
    ] = None
    background_density: Annotated[
        Number,
        flag(
            "Geology",
            "What is taken off the samples' densities to make contrasts, in kg/m³. Default: "
            "the background in the file of --classes, or else --bouguer-density.",
        ),
    ] = None
    classes: Annotated[
        Path | None,
        flag("Geology", "A TOML file of rock classes, with each one's means and spreads."),
    ] = None
    active: Annotated[
        Path | None,
        flag(
            "Geology",
            "A model file with 1 in the cells that may change, and 0 or -1 in those that keep the "
            "reference.",
        ),
    ] = None
    dip: Annotated[
        Number,
        flag("Geology", "Of the layering to smooth along: 0 to 90 degrees, to the strike's right."),
    ] = None
    strike: Annotated[
        Number, flag("Geology", "Of that layering, in degrees east of true north.")
    ] = None
    anisotropy: Annotated[
        float, flag("Geology", "How many times farther to smooth along the layers than across.")
    ] = 5.0
    alpha: Annotated[
        str,
        flag(
            "Fit",
            "The regularization weight, or what chooses it. discrepancy fits the data to their "
            "errors; likelihood, gcv, l-curve and quasi-optimality need no true errors, and are "
            "much slower.",
            metavar="NUMBER|CRITERION",
        ),
    ] = "discrepancy"
    target: Annotated[float, flag("Fit", "The chi²/N that discrepancy is to reach.")] = 1.0
    loss: Annotated[
        Literal["l2", "huber", "l1"], flag("Fit", "huber and l1 hold outliers back.")
    ] = "l2"
    max_steps: Annotated[
        int | None,
        flag(
            "Fit",
            "Of the optimizer, in all. Default: 1500; 3000 for a joint inversion or a "
            "direction; 7500 for the slower criteria.",
        ),
    ] = None
    ensemble: Annotated[
        int | None,
        flag(
            "Uncertainty",
            "Draw this many other models that suit the data, 40 or more, and write their standard "
            "deviation and quantiles, and each body's mass or moment and depth with 90% intervals. "
            "A contact gets depth bands. Each draw costs up to about one inversion.",
            metavar="N",
        ),
    ] = None
    exceed: Annotated[
        Text,
        flag(
            "Uncertainty",
            "The value in kg/m³, SI or A/m whose chance of being exceeded is written for each "
            "cell; by default half the model's peak, above the draws' background. For a contact, "
            "a depth in metres. " + _BY_PROPERTY,
            metavar="VALUE",
        ),
    ] = None
    seed: Annotated[int, flag("Uncertainty", "Of the draws' random numbers.")] = 0
    contact: Annotated[
        bool, flag("Contact", "Find the depth to basement, not a 3-D model.", "--contact")
    ] = False
    contrast: Annotated[Number, flag("Contact", "Density below less density above, in kg/m³.")] = (
        None
    )
    decay: Annotated[
        Number, flag("Contact", "The depth over which the contrast falls by e, in metres.")
    ] = None
    reference: Annotated[
        Number,
        flag(
            "Contact",
            "Its height in metres where the anomaly is zero; with --trend, its mean height. "
            "Default: the ground.",
        ),
    ] = None

    @property
    def files(self) -> list[Path]:
        return [self.file, *(self.more_files or ())]
