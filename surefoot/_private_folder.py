"""A working directory of its own for each replication of a Python model."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from surefoot_workers.runners.folder import in_private_folder


def private_folder(
    simulate: Callable[..., Any] | None = None, *, files: Iterable[str | os.PathLike[str]] = ()
) -> Callable[..., Any]:
    """Run each call of `simulate` in a new working directory, so that parallel ones cannot mix their files.

    `files` are copied into it from the caller's, whose path is in the environment as `SUREFOOT_FOLDER`.
    """
    names = [os.fspath(name) for name in ([files] if isinstance(files, str | os.PathLike) else files)]
    if simulate is None:
        return partial(private_folder, files=names)
    return in_private_folder(simulate, partial(_copies, names))


def _copies(names: list[str], home: Path) -> dict[str, Path]:
    if not names:
        return {}
    from surefoot_engine.spec.deck import copies_of

    return copies_of(names, home)
