"""A `Warning` header for each query parameter that a route ignores, such as a mistyped filter."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import get_origin
from urllib.parse import quote

from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from surefoot_api.access import dependants
from surefoot_methods.errors import suggest

MAX_WARNINGS = 5


class IgnoredParameters:
    """They are not refused, since a client may have sent them all along."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_warnings(message: Message) -> None:
            route = scope.get("route")
            if (
                message["type"] == "http.response.start"
                and isinstance(route, APIRoute)
                and route.include_in_schema
            ):
                for text in islice(_ignored(route, QueryParams(scope["query_string"])), MAX_WARNINGS):
                    MutableHeaders(scope=message).append("Warning", f'299 - "{text}"')
            await send(message)

        await self._app(scope, receive, send_with_warnings if scope.get("query_string") else send)


def _ignored(route: APIRoute, query: QueryParams) -> Iterator[str]:
    known = {field.alias: field for part in dependants(route.dependant) for field in part.query_params}
    for name, count in Counter(name for name, _ in query.multi_items()).items():
        if name not in known:
            remedy = suggest(name, known) if known else "this route takes none"
            yield f"the query parameter '{quote(name[:50], safe='[] ')}' is unknown and was ignored; {remedy}"
        elif count > 1 and get_origin(known[name].field_info.annotation) is not list:
            yield f"the query parameter '{name}' is given {count} times, and only the last counts; give it once"
