"""Predict held-out Bushveld gravity (NOAA, through Fatiando a Terra, CC BY 4.0).

    python inversion/bushveld_gridding.py bushveld-gravity.csv

Every fifth row, from the first on, is held out. All settings are the defaults.
"""

import sys

import numpy as np

import jaxfield as jf

survey = jf.io.read_survey(sys.argv[1])
stations, held = np.array(survey.coordinates), (survey.lines - survey.lines[0]) % 5 == 0
field = jf.fields.approximate(stations[:, ~held], survey.data[~held])
misses = np.asarray(field.predict(stations[:, held])) - survey.data[held]
expected = np.hypot(field.error(stations[:, held]), field.sigma[0])
rms = np.sqrt(np.mean(misses**2))
print(f"carriers at {field.carriers.heights.round()} m, noise {field.sigma[0]:.2f} mGal")
print(
    f"held out: RMS {rms:.2f} mGal; {np.mean(abs(misses) < 1.96 * expected):.0%} within 1.96 errors"
)
