"""Figures, each a matplotlib `Figure` that needs no display; and `report`, an HTML page."""

from jaxfield.plot._bodies import bodies, body_fit
from jaxfield.plot._components import components
from jaxfield.plot._contact import contact
from jaxfield.plot._grids import detection, grids
from jaxfield.plot._inversion import inversion
from jaxfield.plot._refraction import head_waves, refraction
from jaxfield.plot._report.page import report
from jaxfield.plot._sections import sections, velocity_analysis
from jaxfield.plot._surveys import surveys_inversion
from jaxfield.plot._traces import gathers, impedance, spectra, synthetic

__all__ = [
    "bodies",
    "body_fit",
    "components",
    "contact",
    "detection",
    "gathers",
    "grids",
    "head_waves",
    "impedance",
    "inversion",
    "refraction",
    "report",
    "sections",
    "spectra",
    "surveys_inversion",
    "synthetic",
    "velocity_analysis",
]
