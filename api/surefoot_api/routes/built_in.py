"""What is built in: the methods and the test problems."""

from fastapi import APIRouter

from surefoot_api.access import requires
from surefoot_engine.service.built_in import MethodView, ProblemView, method_views, problem_views
from surefoot_engine.service.views import Page

router = APIRouter(prefix="/v1", tags=["built in"], dependencies=[requires("read")])


@router.get("/methods")
def list_methods() -> Page[MethodView]:
    """The methods, with the JSON Schema of their options."""
    return Page(items=method_views(), next=None)


@router.get("/problems")
def list_problems() -> Page[ProblemView]:
    """The test problems. Use one with `{"simulator": {"problem": name}}`."""
    return Page(items=problem_views(), next=None)
