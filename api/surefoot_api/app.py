"""The application: its routes, error handling and OpenAPI document."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from surefoot_api.access import Gate, check_routes
from surefoot_api.dependencies import BODY_MODELS
from surefoot_api.headers import SecurityHeaders
from surefoot_api.problems import RESPONSES, ProblemDetails, handle_errors
from surefoot_api.routes import (
    built_in,
    callbacks,
    exports,
    jobs,
    kept,
    monitoring,
    overviews,
    pages,
    projects,
    simulators,
    tables,
    tokens,
)
from surefoot_api.warnings import IgnoredParameters
from surefoot_engine.engine import Engine
from surefoot_engine.service.settings import Settings
from surefoot_engine.simulators.remote.exchange import Exchange

ROUTERS = [
    jobs.router,
    jobs.tag_router,
    exports.router,
    tables.router,
    kept.router,
    overviews.router,
    pages.router,
    simulators.router,
    callbacks.router,
    tokens.router,
    projects.router,
    built_in.router,
    monitoring.router,
]


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        models = sorted(BODY_MODELS | {ProblemDetails}, key=lambda model: model.__name__)
        _, schemas = models_json_schema(
            [(m, "validation") for m in models], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"].update(schemas["$defs"])
        return document


def create_app(engine: Engine, settings: Settings, token: str) -> FastAPI:
    """`token` is the operator's own, which may do anything."""
    app = _App(
        title="Surefoot",
        summary="Simulation optimization with an answer that can be trusted.",
        version=version("surefoot"),
        docs_url=None,
        redoc_url=None,
        responses=RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.engine, app.state.settings, app.state.token = engine, settings, token
    app.state.gate, app.state.exchange = Gate(settings.rate_limit), Exchange(engine)
    handle_errors(app)
    app.add_middleware(SecurityHeaders)
    app.add_middleware(IgnoredParameters)
    check_routes(ROUTERS)
    for router in ROUTERS:
        app.include_router(router)
    return app
