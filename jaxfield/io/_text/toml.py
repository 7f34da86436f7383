"""What the TOML models share: their version, their keys, and errors that name the file."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import tomlkit
from tomlkit.exceptions import TOMLKitError

from jaxfield._checks import require_choice
from jaxfield.io._text.lines import FilePath, read_lines

T = TypeVar("T")


def table_of(parent: Mapping[str, Any], name: str, keys: tuple[str, ...] | None) -> dict[str, Any]:
    table = parent.get(name, {})
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table, as in [{name}{'.NAME' * (keys is None)}].")
    for key in table if keys else ():
        require_choice(f"key in {name},", key, keys or ())
    return table


def document_of(text: str, newest: int, sections: tuple[str, ...]) -> dict[str, Any]:
    document = tomlkit.parse(text).unwrap()
    version = document.get("format_version", newest)
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"format_version is {version!r}. Write {newest}, without quotes.")
    if version > newest:
        raise ValueError(f"It has format {version!r}, which needs a newer jaxfield.")
    return table_of({"the file": document}, "the file", sections)


def read_toml(path: FilePath, parse: Callable[[str], T]) -> T:
    text = "\n".join(read_lines(path))
    try:
        return parse(text)
    except TOMLKitError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
