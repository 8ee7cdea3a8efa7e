"""Self-contained HTML pages, from the templates in a package. Every value is escaped."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


@cache
def _templates(package: str) -> Environment:
    return Environment(
        loader=ChoiceLoader([PackageLoader(package, "."), PackageLoader("surefoot_engine", ".")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(package: str, template: str, **values: Any) -> str:
    """`template` is a path within the package, and may include the engine's. What UTF-8 cannot hold is escaped."""
    return (
        _templates(package).get_template(template).render(values).encode(errors="backslashreplace").decode()
    )
