"""The options that an inversion of several surveys has beyond those of one."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_level, require_type
from jaxfield.fields._geology.records import RockClass, Samples

COUPLINGS = ("cross-gradient", "classes", "none")


@dataclasses.dataclass(frozen=True)
class Knowledge:
    """`surveys_problem` describes each."""

    magnetization: str
    demagnetization: bool
    coupling: str | None
    coupling_weight: float
    bounds: Any
    reference: Any
    start: Any
    active: ArrayLike | None
    samples: Samples | Sequence[Samples]
    classes: Sequence[RockClass]
    dip: ArrayLike | None
    strike: ArrayLike | None
    anisotropy: float

    def __post_init__(self) -> None:
        require_choice("magnetization", self.magnetization, ("induced", "vector", "direction"))
        require_choice("coupling", self.coupling, (None, *COUPLINGS))
        require_level("coupling_weight", self.coupling_weight)
        for samples in self.all_samples:
            require_type("Each of samples", samples, Samples, "a Samples")
        if self.demagnetization and self.magnetization != "induced":
            raise ValueError(
                "`demagnetization` is for induced magnetization. A fitted vector or direction "
                "holds its effect already, so give one of the two."
            )
        if self.coupling == "classes" and not self.classes:
            raise ValueError("`coupling=classes` needs the rock `classes`.")
        if self.coupling == "none" and self.classes:
            raise ValueError("Rock `classes` couple the properties. Leave out them, or `coupling`.")
        if self.dip is None and self.strike is not None:
            raise ValueError("`strike` needs a `dip`, which is 90 for vertical layers.")
        if self.strike is None and self.dip is not None and np.any(self.dip):
            raise ValueError("Layers with a `dip` above 0 need a `strike` too.")

    @property
    def all_samples(self) -> list[Samples]:
        return list(self.samples) if isinstance(self.samples, Sequence) else [self.samples]

    @property
    def magnetic_property(self) -> str:
        return "susceptibility" if self.magnetization == "induced" else "magnetization"

    def require_suited(self, properties: Sequence[str]) -> None:
        """No option may pass without effect."""
        if properties == ["density"] and (self.demagnetization or self.magnetization != "induced"):
            name = "demagnetization" if self.demagnetization else "magnetization"
            raise ValueError(f"`{name}` is for magnetic data, and there are none.")
        if len(properties) == 1 and (self.coupling or self.coupling_weight != 1):
            raise ValueError("`coupling` ties density to magnetics, and needs data of both kinds.")
        if self.coupling_weight != 1 and not self.is_crossed(properties):
            raise ValueError("`coupling_weight` is that of `coupling=cross-gradient`.")
        held = {samples.quantity for samples in self.all_samples}
        if held and not held & set(properties):
            raise ValueError(
                f"The samples hold {' and '.join(sorted(held))}, and these data are inverted for "
                f"{' and '.join(properties)}. Leave them out."
            )
        for name in ("bounds", "reference", "start"):
            if isinstance(given := getattr(self, name), Mapping):
                for key in given:
                    require_choice(f"property in {name}", key, properties)
            elif given is not None and len(properties) > 1:
                raise ValueError(
                    f"With two properties, {name} must say which it is for, as in "
                    f'{{"density": ..., "{properties[1]}": ...}}.'
                )

    def is_crossed(self, properties: Sequence[str]) -> bool:
        is_usual = self.coupling is None and not self.classes
        return len(properties) > 1 and (self.coupling == "cross-gradient" or is_usual)

    def for_property(self, name: str, key: str) -> Any:
        given = getattr(self, name)
        return given.get(key) if isinstance(given, Mapping) else given
