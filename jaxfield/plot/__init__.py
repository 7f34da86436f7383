"""Figures, each a matplotlib `Figure` that needs no display; and `report`, an HTML page."""

from jaxfield.plot._bodies import bodies, body_fit
from jaxfield.plot._components import components
from jaxfield.plot._contact import contact, contact_depths
from jaxfield.plot._grids import detection, grids
from jaxfield.plot._models.figures import inversion, models, surveys_inversion
from jaxfield.plot._refraction import head_waves, refraction
from jaxfield.plot._report.page import report
from jaxfield.plot._sections import sections, velocity_analysis
from jaxfield.plot._traces import gathers, impedance, spectra, synthetic
from jaxfield.plot._view import View

__all__ = [
    "View",
    "bodies",
    "body_fit",
    "components",
    "contact",
    "contact_depths",
    "detection",
    "gathers",
    "grids",
    "head_waves",
    "impedance",
    "inversion",
    "models",
    "refraction",
    "report",
    "sections",
    "spectra",
    "surveys_inversion",
    "synthetic",
    "velocity_analysis",
]
