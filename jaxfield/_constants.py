"""Physical constants, unit factors and other numbers that several packages share."""

GRAVITATIONAL_CONSTANT = 6.6743e-11  # m³/(kg s²)
VACUUM_PERMEABILITY = 1.25663706212e-6  # H/m, CODATA 2018
ABSOLUTE_GRAVITY = 9.7e5, 9.9e5  # mGal, its range on and just above the earth

FOOT = 0.3048  # m
MGAL = 1e-5  # m/s²
EOTVOS = 1e-9  # 1/s²
NANOTESLA = 1e-9  # T

MAD_TO_SIGMA = 1.4826  # Gaussian noise's standard deviation over its median size
MOST_IN_SEGY = 65_535  # samples in a trace, and microseconds between them
