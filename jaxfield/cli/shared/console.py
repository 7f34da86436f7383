"""What every command says: notes, progress and errors."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import typer

INTERRUPTED = 130
_NOTHING_WRITTEN = "Interrupted before there was a result. Nothing was written."
_said: list[str] = []


def start_transcript() -> list[str]:
    """A list that gains what is said from now on, apart from errors and progress."""
    _said.clear()
    return _said


def say(text: str, *, error: bool = False) -> None:
    if not error:
        _said.append(text)
    _print(text, error=error)


def _print(text: str, *, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        # The reader has left, as `head` does. The results are still wanted.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def ignore_missing_letters() -> None:
    """One that the figures' font lacks shows as a box, which says enough."""
    warnings.filterwarnings("ignore", "Glyph .* missing from")


def take_over_console() -> None:
    """Warnings become plain lines, and Ctrl-C ends the process at once.

    An exception would be lost or garbled while libraries load, and late while XLA runs.
    """

    def leave(*_: Any) -> None:
        show_cursor = "\x1b[?25h\n" * os.isatty(2)
        os.write(2, f"{show_cursor}{_NOTHING_WRITTEN}\n".encode())
        os._exit(INTERRUPTED)

    signal.signal(signal.SIGINT, leave)
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)
    ignore_missing_letters()
    # A search remembers an interrupt that JAX swallows, so there is nothing to report.
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)


def ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, ValueError | OSError | MemoryError) and str(error):
        return str(error)
    if isinstance(error, ModuleNotFoundError):  # a missing extra, with its install line
        return str(error)
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return "Out of memory. Use larger cells or fewer stations."
    return (
        f"{type(error).__name__}: {error}\nThis is a fault in jaxfield. Set JAXFIELD_DEBUG=1 for "
        "the traceback, and please report it."
    )


@contextlib.contextmanager
def plain_errors(reworded: Callable[[str], str]) -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except KeyboardInterrupt:
        say(_NOTHING_WRITTEN, error=True)
        raise typer.Exit(INTERRUPTED) from None
    except Exception as error:
        if os.environ.get("JAXFIELD_DEBUG"):
            raise
        say(f"Error: {reworded(_explain(error))}", error=True)
        raise typer.Exit(1) from None


@contextlib.contextmanager
def on_interrupt(handler: Callable[[], None]) -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, lambda *_: handler())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Reports on one changing line in a terminal, and line by line elsewhere."""
    if not sys.stdout.isatty():
        yield _print
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, transient=True) as display:
        task = display.add_task("", total=None)
        yield lambda text: display.update(task, description=text)
