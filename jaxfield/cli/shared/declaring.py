"""How flags are declared: as the fields of records, which a command's own record inherits."""

import dataclasses
import inspect
import math
from pathlib import Path
from typing import Annotated, Any, TypeVar, dataclass_transform, get_args, get_type_hints

import typer

T = TypeVar("T")

Number = float | None
Text = str | None
# In a flag's annotation, it has the value checked before any file is read.
ABOVE_ZERO = object()


@dataclass_transform(frozen_default=True, kw_only_default=True)
def flag_group(cls: type[T]) -> type[T]:
    return dataclasses.dataclass(frozen=True, kw_only=True)(cls)


def flag(panel: str, text: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **options)


def argument(text: str) -> Any:
    return typer.Argument(help=text)


Folder = Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")]


@flag_group
class Output:
    """What every command has."""

    out: Folder
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")] = False


def spelled(name: str) -> str:
    return "--" + name.replace("_", "-")


def _annotations(group: type) -> dict[str, Any]:
    """In the order of the help: the output, a command's own flags, then those that it shares."""
    hints = get_type_hints(group, include_extras=True)
    return {
        name: hints[name]
        for cls in (Output, *group.__mro__)
        for name in inspect.get_annotations(cls)
    }


def parameters_of(group: type) -> list[inspect.Parameter]:
    defaults = {field.name: field.default for field in dataclasses.fields(group)}
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty
            if defaults[name] is dataclasses.MISSING
            else defaults[name],
            annotation=annotation,
        )
        for name, annotation in _annotations(group).items()
    ]


def options_of(flags: Output) -> dict[str, Any]:
    """The values by name, without the positional arguments."""
    return {
        name: getattr(flags, name)
        for name, annotation in _annotations(type(flags)).items()
        if isinstance(get_args(annotation)[1], typer.models.OptionInfo)
    }


def arguments_of(flags: Output) -> list[Any]:
    """The positional arguments' values, in their order."""
    options = options_of(flags)
    return [getattr(flags, name) for name in _annotations(type(flags)) if name not in options]


def settings_of(flags: Output, **resolved: Any) -> dict[str, Any]:
    """For the summary, with what the run chose in place of a default."""
    return {n: v for n, v in options_of(flags).items() if n not in ("out", "overwrite")} | resolved


def is_given(flags: Output, name: str) -> bool:
    return bool(getattr(flags, name) != getattr(type(flags), name))


def require_above_zero(flags: Output) -> None:
    for name, annotation in _annotations(type(flags)).items():
        value = getattr(flags, name)
        if ABOVE_ZERO in get_args(annotation) and value is not None and not 0 < value < math.inf:
            raise ValueError(f"{spelled(name)} must be above zero, not {value:g}.")
