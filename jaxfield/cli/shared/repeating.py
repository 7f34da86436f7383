"""The command line that repeats a run."""

import os
import shlex
import subprocess
from collections.abc import Iterator
from typing import Any

from jaxfield.cli.shared.declaring import Output, arguments_of, is_given, options_of, spelled


def _each(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value] * (value is not None)
    return [repr(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in values]


def _words(flags: Output) -> Iterator[str]:
    for value in arguments_of(flags):
        # A file's name must not pass for a flag.
        yield from ("./" * word.startswith("-") + word for word in _each(value))
    options = options_of(flags)
    for name in sorted(options, key=lambda name: name in ("out", "overwrite")):
        if name != "out" and hasattr(type(flags), name) and not is_given(flags, name):
            continue
        if isinstance(value := options[name], bool):
            yield spelled(name if value else f"no_{name}")
        else:
            for word in _each(value):
                yield from (spelled(name), word)


def _quoted(word: str) -> str:
    """Bytes that are no text, and line breaks, are spelled out so that they survive a page."""
    if word.isprintable():
        return shlex.quote(word)
    plain = set(range(32, 127)) - set(b"\\'")
    return "$'" + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in os.fsencode(word)) + "'"


def command_line(command: str, flags: Output) -> str:
    """From the flags that differ from their defaults, quoted for this system's shell."""
    words = ["jaxfield", command, *_words(flags)]
    return subprocess.list2cmdline(words) if os.name == "nt" else " ".join(map(_quoted, words))
