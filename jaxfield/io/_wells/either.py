"""The earth under one place, from whichever kind of file describes it."""

from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._models.layers import LayerFile, read_layers
from jaxfield.io._text.lines import FilePath
from jaxfield.io._wells.logs import WellLog, read_log


def read_log_or_layers(path: FilePath) -> WellLog | LayerFile:
    """A LAS log or a TOML model of layers, told apart by their content.

    Args:
        path: The file.

    Returns:
        What `read_log` or `read_layers` returns.
    """
    return read_log(path) if recognize(path).kind == FileKind.LOG else read_layers(path)
