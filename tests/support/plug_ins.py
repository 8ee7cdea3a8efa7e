"""Installing a plug-in package without pip."""

import os
import tomllib


def path_with(package, folder):
    """A PYTHONPATH on which `package` counts as installed. Its metadata is written into `folder`."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    metadata = folder / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in points.items())
            for group, points in project["entry-points"].items()
        )
    )
    return os.pathsep.join(filter(None, [str(folder), str(package), os.environ.get("PYTHONPATH")]))
