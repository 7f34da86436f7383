"""The `jaxfield` command. Commands import the library when they run, so that help is quick."""

import sys
from collections.abc import Callable, Collection

import typer

from jaxfield import __version__
from jaxfield.cli.commands.decon import decon
from jaxfield.cli.commands.demo import demo
from jaxfield.cli.commands.demultiple import demultiple
from jaxfield.cli.commands.detect import detect
from jaxfield.cli.commands.fit import fit
from jaxfield.cli.commands.forward import forward
from jaxfield.cli.commands.grid import grid
from jaxfield.cli.commands.headwaves import headwaves
from jaxfield.cli.commands.impedance import impedance
from jaxfield.cli.commands.invert import invert
from jaxfield.cli.commands.migrate import migrate
from jaxfield.cli.commands.refraction import refraction
from jaxfield.cli.commands.separate import separate
from jaxfield.cli.commands.spectrum import spectrum
from jaxfield.cli.commands.synthetic import synthetic
from jaxfield.cli.commands.transform import transform
from jaxfield.cli.commands.velocity import velocity
from jaxfield.cli.shared.console import plain_errors, take_over_console

__all__ = ["main"]

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Gravity and magnetics": (invert, fit, forward, grid, transform, separate, detect, demo),
    "Seismic": (decon, spectrum, synthetic, impedance, headwaves, refraction),
    "Seismic imaging": (velocity, demultiple, migrate),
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


def _listed(command: Callable[..., None]) -> Callable[[], None]:
    """For the list of commands, which needs none of their flags."""

    def entry() -> None: ...

    entry.__doc__ = command.__doc__
    return entry


def build_app(words: Collection[str]) -> typer.Typer:
    """Only commands among the words get their flags: Typer is slow to read them."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_options)
    for panel, commands in _PANELS.items():
        for command in commands:
            entry = plain_errors(command) if command.__name__ in words else _listed(command)
            app.command(command.__name__, rich_help_panel=panel)(entry)
    return app


def main() -> None:
    take_over_console()
    build_app(sys.argv[1:])(prog_name="jaxfield")
