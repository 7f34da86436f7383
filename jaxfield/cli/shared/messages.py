"""The library's messages name arguments. Here those become flags."""

import re
from collections.abc import Callable

from jaxfield.cli.shared.declaring import Output, options_of, spelled

# Where a flag is not named like what a script would use
_FLAG_FOR = {
    "folder": "out",
    "jaxfield.io.project_grid": "project",
    "jaxfield.io.cut_grid": "region",
}
_COMMAND_FOR = {
    "jaxfield.seismic.analyse_velocity": "velocity",
    "jaxfield.io.read_grid": "transform",
}
_QUOTED = re.compile(r'`([\w.]+)(?:="?([^`"]+)"?)?`')
_FOR_SCRIPTS = re.compile(r" \(in a script, [^)]*\)")
_CHECKED = re.compile(r"^(\w+)()(?= must | holds )")


def in_terms_of(flags: Output) -> Callable[[str], str]:
    """Rewrites `name` and `name=value` in backquotes, and the name that a failed check starts with.

    An argument for which this command has no flag stays as it is.
    """
    options = options_of(flags)

    def replaced(match: re.Match[str]) -> str:
        if match[1] in _COMMAND_FOR:
            return f"`jaxfield {_COMMAND_FOR[match[1]]}`"
        name = _FLAG_FOR.get(match[1], match[1])
        return f"{spelled(name)} {match[2] or ''}".rstrip() if name in options else match[0]

    return lambda text: _CHECKED.sub(replaced, _QUOTED.sub(replaced, _FOR_SCRIPTS.sub("", text)))
