"""Reading what earlier releases left in `tests/fixtures/`."""

import gzip
import importlib.util
from pathlib import Path

import psycopg

from surefoot_engine.engine import Engine
from surefoot_engine.service.projects import ProjectService
from surefoot_engine.service.views import Views

FIXTURES = Path(__file__).parents[1] / "fixtures"


def frozen(name):
    """The bytes of a fixture, packed or not."""
    plain = FIXTURES / name
    return plain.read_bytes() if plain.exists() else gzip.decompress((FIXTURES / f"{name}.gz").read_bytes())


def restore(folder, location):
    """Copy a fixture's store to a new SQLite file or an empty Postgres database."""
    if "://" not in str(location):
        Path(location).write_bytes(frozen(f"{folder}/sqlite.db"))
        return
    with psycopg.connect(location) as connection:
        connection.execute(frozen(f"{folder}/postgres.sql").decode())


def model_in(name):
    """A user's module, under the name by which the stores beside it know it."""
    spec = importlib.util.spec_from_file_location(Path(name).stem, FIXTURES / name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


depot = model_in("format-2/depot.py")


def said_of(store):
    """What the service says of a store, as JSON, with some of each job's samples and iterations."""
    views, projects = Views(Engine(store)), ProjectService(store)

    def plain(records):
        return [record.model_dump(mode="json") for record in records]

    jobs = {
        job.name: {
            "job": views.job(job.id).model_dump(mode="json", exclude={"waiting_for", "seconds_left"}),
            "definition": views.definition(job.id),
            "samples": plain(views.each_sample(job.id))[::10],
            "iterations": plain(views.iterations(job.id).items[-2:]),
        }
        for job in views.jobs().items
    }
    return {"jobs": jobs, "projects": plain(projects.all()), "audit": plain(projects.audit().items)}


def as_of(before, now):
    """`now` without the fields that were added since `before`."""
    if isinstance(before, dict) and isinstance(now, dict):
        return {key: as_of(before[key], now[key]) for key in before if key in now}
    if isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        return [as_of(*pair) for pair in zip(before, now, strict=True)]
    return now
