"""What values measure."""

import enum

# By kind, as figures and messages spell them
UNITS = {"gravity": "mGal", "gradient": "Eötvös", "magnetic": "nT"}


class Quantity(enum.StrEnum):
    """What values measure. The axes e, n and z point east, north and down, and u points up.

    `G_Z` to `G_ZZ` are the `field` of the gravity operators, and `G_UV` is `(g_nn - g_ee) / 2`.
    `B_ALONG` is the magnetic component along a direction that a UBC-GIF file gives.
    `DERIVED` is any other result of a filter, such as a magnetic derivative or a tilt angle.
    """

    G_Z = "g_z"
    G_E = "g_e"
    G_N = "g_n"
    G_EE = "g_ee"
    G_EN = "g_en"
    G_EZ = "g_ez"
    G_NN = "g_nn"
    G_NZ = "g_nz"
    G_ZZ = "g_zz"
    G_UV = "g_uv"
    TOTAL_FIELD = "total_field"
    REDUCED_TO_POLE = "reduced_to_pole"
    B_E = "b_e"
    B_N = "b_n"
    B_U = "b_u"
    B_ALONG = "b_along"
    DERIVED = "derived"
    HEIGHT = "height"
    DEPTH = "depth"
    AMPLITUDE = "amplitude"
    TRAVEL_TIME = "travel_time"
    VELOCITY = "velocity"
    WELL_LOG = "well_log"
    UNKNOWN = "unknown"

    @property
    def kind(self) -> str | None:
        """`"gravity"`, `"gradient"` or `"magnetic"` for what can be inverted, and else `None`."""
        if self.startswith("g_"):
            return "gravity" if len(self) == len("g_z") else "gradient"
        return "magnetic" if self.startswith(("b_", "total_", "reduced_")) else None

    @property
    def is_horizontal(self) -> bool:
        """Whether it depends on where north is."""
        return self.startswith(("g_", "b_")) and self not in ("g_z", "g_zz", "b_u", "b_along")

    def derivative(self, direction: str) -> str:
        """The `quantity` attribute for a grid of this one's derivative.

        Args:
            direction: `"east"`, `"north"`, `"up"` or `"down"`.

        >>> Quantity.G_Z.derivative("east"), Quantity.TOTAL_FIELD.derivative("up")
        ('g_ze', 'derived')
        """
        axis = {"east": "e", "north": "n", "up": "u", "down": "z"}[direction]
        return self + axis if self.kind == "gravity" else str(Quantity.DERIVED)

    @property
    def in_words(self) -> str:
        """Its name in a sentence."""
        if self.kind in ("gravity", "gradient"):
            return f"gravity{' gradient' * (self.kind == 'gradient')} {self}"
        return _WORDS.get(self, self.replace("_", " "))


# After which their derivatives are often named
PLAIN_FIELDS = (Quantity.G_Z, Quantity.TOTAL_FIELD, Quantity.REDUCED_TO_POLE)
_WORDS = {
    Quantity.TOTAL_FIELD: "total-field magnetic anomaly",
    Quantity.REDUCED_TO_POLE: "magnetic anomaly reduced to the pole",
    Quantity.B_E: "magnetic component b_e",
    Quantity.B_N: "magnetic component b_n",
    Quantity.B_U: "magnetic component b_u",
    Quantity.B_ALONG: "magnetic component along the file's own direction",
    Quantity.DERIVED: "a derivative or other transform of a field",
    Quantity.AMPLITUDE: "seismic amplitude",
    Quantity.UNKNOWN: "not given",
}
