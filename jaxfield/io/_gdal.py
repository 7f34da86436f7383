"""Opening files in GDAL, from memory and with one named driver."""

import contextlib
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any


@contextlib.contextmanager
def opened(files: Mapping[str, bytes], driver: str, **settings: Any) -> Iterator[Any]:
    """The first of these files, with the others beside it."""
    import rasterio  # it takes as long to load as the rest of this package

    folder = uuid.uuid4().hex
    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        stack.enter_context(rasterio.Env(GDAL_PAM_ENABLED="NO", **settings))
        try:
            copies = [
                stack.enter_context(rasterio.MemoryFile(raw or b" ", dirname=folder, filename=name))
                for name, raw in files.items()
            ]
            yield stack.enter_context(copies[0].open(driver=driver))
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError):
            raise ValueError("It is damaged or cut short. Copy it again.") from None
