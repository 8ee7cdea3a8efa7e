"""The callback routes and no others, for a job that runs without a server."""

from fastapi import FastAPI

from surefoot_api.access import Gate
from surefoot_api.problems import handle_errors
from surefoot_api.routes import callbacks
from surefoot_engine.engine import Engine
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.simulators.remote.exchange import Exchange


def create_callback_app(engine: Engine, stepper: Stepper) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.engine, app.state.gate, app.state.exchange = engine, Gate(), Exchange(engine, stepper)
    handle_errors(app)
    app.include_router(callbacks.router)
    return app
