"""The kinds of carriers, by the names that users and files give them."""

from jaxfield.fields._approximation.carriers import Carriers
from jaxfield.fields._approximation.hyperplanes import Hyperplanes
from jaxfield.fields._approximation.planes import Planes
from jaxfield.fields._approximation.spheres import Spheres

GEOMETRIES: dict[str, type[Carriers]] = {
    kind.geometry: kind for kind in (Planes, Spheres, Hyperplanes)
}
