"""A replication's own folder."""

import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

from surefoot_workers.runners.function import BATCH_MARK, awaited

SCRATCH = "SUREFOOT_SCRATCH"
"""The variable that names a folder for replications' folders. It is removed even if their process is killed."""


def copy_into(folder: Path, copies: Mapping[str, Path]) -> None:
    """With their times, by which `make` and the like go. The copies may be written, even if the originals not."""

    def copy(source: str | Path, target: str | Path) -> None:
        shutil.copy2(source, target)
        Path(target).chmod(Path(target).stat().st_mode | stat.S_IWUSR)

    def ours(inner: str, _: list[str]) -> list[str]:
        """The temporary folder may lie in what is copied."""
        above = Path(inner).resolve()
        places = (place.resolve() for place in (folder, folder.parent, Path(tempfile.gettempdir())))
        return [place.name for place in places if place.parent == above]

    for name, source in copies.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, folder / name, copy_function=copy, dirs_exist_ok=True, ignore=ours)
            for inner, _, _ in os.walk(folder / name):
                Path(inner).chmod(stat.S_IRWXU)
        else:
            copy(source, folder / name)


def files_in(folder: Path) -> Iterator[tuple[str, Path, tuple[int, int]]]:
    """Each plain file's name, path, and size and time. No link is followed."""
    for inner, _, names in os.walk(folder):
        for path in (Path(inner, name) for name in sorted(names)):
            try:
                status = path.lstat()
            except OSError:
                continue
            if stat.S_ISREG(status.st_mode):
                yield path.relative_to(folder).as_posix(), path, (status.st_size, status.st_mtime_ns)


def in_private_folder(
    function: Callable[..., Any], copies: Callable[[Path], Mapping[str, Path]], home: Path | None = None
) -> Callable[..., Any]:
    """The function, with a new working directory for each call. `home` is by default the caller's."""

    @wraps(function, updated=())
    def private(*arguments: Any, **keywords: Any) -> Any:
        base = home or Path.cwd()
        if scratch := os.environ.get(SCRATCH):
            Path(scratch).mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix="surefoot-", dir=scratch or None, ignore_cleanup_errors=True
        ) as name:
            copy_into(Path(name), copies(base))
            with _working_in(name, base):
                return awaited(function(*arguments, **keywords))

    setattr(private, BATCH_MARK, getattr(function, BATCH_MARK, False))
    return private


@contextmanager
def _working_in(folder: str, home: Path) -> Iterator[None]:
    before, values = Path.cwd(), {"PWD": folder, "SUREFOOT_FOLDER": str(home)}
    earlier = {name: os.environ.get(name) for name in values}
    os.chdir(folder)
    os.environ.update(values)
    try:
        yield
    finally:
        os.chdir(before)
        for name, value in earlier.items():
            os.environ.pop(name, None) if value is None else os.environ.update({name: value})
