"""The files that a replication's folder begins with."""

import glob
import os
from pathlib import Path, PurePath

from surefoot_engine.spec.simulator import Simulator
from surefoot_engine.spec.template import Template
from surefoot_methods.errors import InvalidJob, invalid, shown


def home_of(simulator: Simulator) -> Path:
    return Path(simulator.folder or ".").absolute()


def templates_of(simulator: Simulator) -> dict[str, Template]:
    """By the name of the file that each becomes. Raises `InvalidJob` if one cannot be read."""
    templates = {}
    for name, source in (simulator.templates or {}).items():
        try:
            templates[name] = Template.read(home_of(simulator) / Path(source).expanduser())
        except InvalidJob as error:
            remedy = (
                ". Each entry is `file to write: template`" if (home_of(simulator) / name).is_file() else ""
            )
            raise invalid(f"simulator.templates.{name}", f"{error}{remedy}") from None
    return templates


def copies_of(files: list[str], home: Path) -> dict[str, Path]:
    """What to copy, by its name in the folder: its path from `home`, or if it is outside, its own name."""
    copies: dict[str, Path] = {}
    for entry in files:
        path = home / Path(entry).expanduser()
        matches = [] if path.exists() else sorted(glob.glob(entry, root_dir=home))  # noqa: PTH207
        if not (path.exists() or matches):
            raise invalid(
                "simulator.files", f"there is no {path}; paths are relative to the file that holds them"
            )
        for source in [home / match for match in matches] or [path]:
            source = Path(os.path.normpath(source))
            inside = source.is_relative_to(os.path.normpath(home))
            name = PurePath(os.path.relpath(source, home)).as_posix() if inside else source.name
            if copies.setdefault(name, source) != source:
                raise invalid("simulator.files", f"two files would both be {shown(name)}; rename one")
    return copies
