"""The `jaxfield` command. Only the command that is named is imported, so that help is quick."""

import importlib
import inspect
import sys
from collections.abc import Callable, Collection
from typing import Any

import typer

from jaxfield import __version__
from jaxfield.cli.shared.console import plain_errors, take_over_console
from jaxfield.cli.shared.declaring import parameters_of, require_above_zero
from jaxfield.cli.shared.messages import in_terms_of
from jaxfield.cli.shared.run import Run

__all__ = ["main"]

_PANELS = {
    "Gravity and magnetics": {
        "invert": "Invert one or more gravity and magnetic surveys for 3-D models. "
        "Ctrl-C keeps the best so far.",
        "fit": "Fit the parameters that a model marks as free, and give their error bars.",
        "forward": "Compute the gravity and the magnetic anomaly of bodies, or of a saved model.",
        "grid": "From scattered stations to a level grid, with its derivatives.",
        "transform": "Continue, differentiate, filter or reduce a grid or a profile.",
        "separate": "Separate a grid or a profile into its regional and its local field.",
        "detect": "List the anomalies and the lineaments of a grid or a profile, and Euler's "
        "depths.",
        "demo": "Make a small synthetic gravity survey, and invert it.",
    },
    "Seismic": {
        "decon": "Shorten the wavelet or remove reverberations, trace by trace.",
        "spectrum": "The mean power spectrum of traces, with 95% limits, and the running spectrum.",
        "synthetic": "A normal-incidence seismogram, with its primaries beside it.",
        "impedance": "Invert a stacked section for acoustic impedance.",
        "headwaves": "Restore the head waves of a refraction line, and pick their first breaks.",
        "refraction": "Velocities and depths of layers, from first breaks.",
    },
    "Seismic imaging": {
        "velocity": "Find velocities from gathers, and stack them; or from the diffractions in a "
        "stack.",
        "demultiple": "Remove the surface's multiples from a plane-wave or near-offset marine "
        "section.",
        "migrate": "Migrate a stacked section, or shot records, to an image in time and in depth.",
    },
    "Results": {
        "plot": "Draw a saved result again, with chosen sections, limits and format.",
    },
}


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"jaxfield {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version."
    ),
) -> None:
    """Differentiable geophysics on JAX."""


def _command(name: str) -> Callable[..., None]:
    """A function with one parameter per flag, as Typer wants it."""
    module = importlib.import_module(f"{__name__}.commands.{name}")

    def command(**values: Any) -> None:
        flags = module.Flags(**values)
        with plain_errors(in_terms_of(flags)):
            require_above_zero(flags)
            if name in _PANELS["Results"]:  # they add to a result, whose summary stays as it is
                module.execute(flags)
            else:
                run = Run(name, flags)
                with run.noting_warnings():
                    module.execute(flags, run)

    parameters = parameters_of(module.Flags)
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def build_app(words: Collection[str]) -> typer.Typer:
    """Only commands among the words get their flags; the others are just listed."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_options)
    for panel, commands in _PANELS.items():
        for name, summary in commands.items():
            entry = _command(name) if name in words else lambda: None
            app.command(name, help=summary, rich_help_panel=panel)(entry)
    return app


def main() -> None:
    take_over_console()
    build_app(sys.argv[1:])(prog_name="jaxfield")
