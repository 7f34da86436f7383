"""The earth under one place, from whichever kind of file describes it."""

from jaxfield.io._models.layers import LayerFile, read_layers
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._wells.logs import WellLog, read_log


def read_log_or_layers(path: FilePath) -> WellLog | LayerFile:
    """A LAS log or a TOML model of layers, told apart by their content.

    Args:
        path: The file.

    Returns:
        What `read_log` or `read_layers` returns.
    """
    is_log = any(line.lstrip().startswith("~") for line in read_lines(path))
    return read_log(path) if is_log else read_layers(path)
