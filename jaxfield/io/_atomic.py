"""Files that appear whole or not at all, and replace others only when told to."""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from jaxfield.io._sidecars import VERSION_TAG
from jaxfield.io._text.lines import FilePath


def require_new(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder. Move it, or write elsewhere.")
        if path.exists() and not overwrite:
            raise FileExistsError(
                f"{path} exists already. Write elsewhere, or replace it with overwrite=True "
                "(--overwrite)."
            )


def _remove_stale_sidecar(file: Path, new: list[Path]) -> None:
    """One that we wrote for the file that is being replaced would mislabel the new one."""
    sidecar = file.with_name(file.name + ".aux.xml")
    is_kept = not file.exists() or any(other.name == sidecar.name for other in new)
    if not is_kept and sidecar.is_file() and VERSION_TAG.encode() in sidecar.read_bytes():
        sidecar.unlink()


@contextlib.contextmanager
def staging(folder: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` once all are written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
        yield Path(scratch)
        # A summary moves last, so that it vouches for the rest.
        files = sorted(Path(scratch).iterdir(), key=lambda file: file.suffix == ".json")
        require_new((folder / file.name for file in files), overwrite)
        for file in files:
            _remove_stale_sidecar(folder / file.name, files)
            file.replace(folder / file.name)


class ResultFolder:
    """A folder into which a job's results come all together, or not at all.

    Args:
        folder: Its path. It is made when there is something to write.
        overwrite: Replace files of the same names. Other files always stay.
    """

    def __init__(self, folder: FilePath, *, overwrite: bool = False) -> None:
        self.path, self._overwrite = Path(folder), overwrite

    def reserve(self, names: Iterable[str], inputs: Iterable[FilePath] = ()) -> None:
        """Fails now, and not after the work, if these files could not be written.

        Args:
            names: Of the files that the job will write.
            inputs: The files that it reads, which it must never replace.
        """
        files = [self.path / name for name in names]
        for source in inputs:
            if any(file.exists() and file.samefile(source) for file in files):
                raise ValueError(
                    f"The results would replace the input {source}. Choose another `folder`."
                )
        require_new(files, self._overwrite)
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if p.exists())
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            raise ValueError(
                f"Cannot write into {self.path}: {error.strerror}. Choose another `folder`."
            ) from None

    def writing(self) -> contextlib.AbstractContextManager[Path]:
        """For a `with` block: a scratch folder, whose files move in if the block ends well."""
        return staging(self.path, self._overwrite)
